"""What every interface shares: arguments, errors, options, printing and the loop that drives the kernel."""
