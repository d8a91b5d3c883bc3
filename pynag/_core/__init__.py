"""What every interface shares: arguments, errors, options, printing and the kernel's requests."""
