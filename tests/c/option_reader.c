/* option_reader SOLVER FILE... reads each file with e04xyc, and then with e04udc. It prints a line for each: the two
   error names, whether the structure changed, and three of its members. */
#include <nag.h>
#include <string.h>

static void show_error(const NagError *fail)
{
    const char *text = fail->code == NE_NOERROR ? "NE_NOERROR" : fail->message;
    printf("%.*s ", (int)strcspn(text, ":"), text);
}

int main(int count, char **arguments)
{
    for (int k = 2; k < count; k++) {
        static Nag_E04_Opt options, before;
        NagError fail;
        INIT_FAIL(fail);
        e04xxc(&options);
        memcpy(&before, &options, sizeof options);
        e04xyc(arguments[1], arguments[k], &options, Nag_TRUE, "echo.txt", &fail);
        show_error(&fail);

        char cwsav[400];
        Nag_Boolean lwsav[120];
        Integer iwsav[610];
        double rwsav[475];
        Nag_FileID file;
        e04wbc("e04ufc", cwsav, 5, lwsav, 120, iwsav, 610, rwsav, 475, NAGERR_DEFAULT);
        x04acc(arguments[k], 0, &file, NAGERR_DEFAULT);
        e04udc(file, lwsav, iwsav, rwsav, &fail);
        x04adc(file, NAGERR_DEFAULT);
        show_error(&fail);

        int changed = options.max_iter != before.max_iter || options.step_limit != before.step_limit;
        printf("%d %ld %.17g %ld @\n", changed, options.max_iter, options.step_limit, options.major_iter_lim);
    }
    return 0;
}
