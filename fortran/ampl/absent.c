/* The pynag command of a build that did not find the AMPL Solver Library. */
#include <stdio.h>

int main(void)
{
    fputs("pynag: this build cannot read .nl files, because it lacks the AMPL Solver Library. Install that\n"
          "(on Debian or Ubuntu: sudo apt-get install libamplsolver-dev), and then build or install pynag again.\n",
          stderr);
    return 1;
}
