/* Problem 71 of Hock and Schittkowski with e04ucc:
       minimise x0 x3 (x0 + x1 + x2) + x2  with  1 <= x <= 5,  sum x <= 20,  sum x^2 <= 40,  product x >= 25.
   Build it with  gcc hs71.c $(python -m pynag --cflags --libs)  */
#include <nag.h>
#include <stdio.h>

static void NAG_CALL objective(Integer n, const double x[], double *objf, double g[], Nag_Comm *comm)
{
    double sum = x[0] + x[1] + x[2];
    *objf = x[0] * x[3] * sum + x[2];
    if (comm->flag == 2) {
        g[0] = x[3] * (x[0] + sum);
        g[1] = x[0] * x[3];
        g[2] = g[1] + 1;
        g[3] = x[0] * sum;
    }
}

static void NAG_CALL constraints(Integer n, Integer ncnlin, const Integer needc[], const double x[], double conf[],
                                 double conjac[], Nag_Comm *comm)
{
    conf[0] = 0;
    conf[1] = 1;
    for (Integer j = 0; j < n; j++) {
        conf[0] += x[j] * x[j];
        conf[1] *= x[j];
    }
    for (Integer j = 0; j < n && comm->flag == 2; j++) {
        conjac[j] = 2 * x[j];
        conjac[n + j] = conf[1] / x[j];
    }
}

int main(void)
{
    const double a[] = {1, 1, 1, 1};
    const double bl[] = {1, 1, 1, 1, -1e20, -1e20, 25}, bu[] = {5, 5, 5, 5, 20, 40, 1e20};
    double x[] = {1, 5, 5, 1}, objf, g[4];
    Nag_E04_Opt options;
    NagError fail;

    INIT_FAIL(fail);
    e04xxc(&options);
    options.list = Nag_FALSE;
    e04ucc(4, 1, 2, a, 4, bl, bu, objective, constraints, x, &objf, g, &options, NAGCOMM_NULL, &fail);
    if (fail.code == NE_NOERROR)
        printf("\nRaising the product's bound costs %.4f a unit.\n", options.lambda[6]);
    else
        printf("%s\n", fail.message);
    e04xzc(&options, "all", NAGERR_DEFAULT);
    return fail.code != NE_NOERROR;
}
