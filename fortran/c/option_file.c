/* e04xyc: members of the option structure from lines "member = value" between "Begin <solver>" and "End". */
#include <errno.h>
#include <locale.h>
#include <string.h>
#include <strings.h>

#include "calls.h"

static Solvers solver_named(const char *name)
{
    static const struct {
        const char *name;
        Solvers solver;
    } known[] = {{"e04ucc", FOR_E04UCC}, {"nag_opt_nlp", FOR_E04UCC},        {"nag_opt_nlp1_solve", FOR_E04UCC},
                 {"e04ugc", FOR_E04UGC}, {"nag_opt_nlp_sparse", FOR_E04UGC}, {"nag_opt_nlp1_sparse_solve", FOR_E04UGC},
                 {"e04unc", FOR_E04UNC}, {"nag_opt_nlin_lsq", FOR_E04UNC}};
    for (size_t k = 0; name && k < sizeof known / sizeof *known; k++)
        if (strcasecmp(name, known[k].name) == 0)
            return known[k].solver;
    return 0;
}

/* Blanks C comments, which may span lines, and the bytes of a byte-order mark. */
static void blank_comments(char *line, bool *inside)
{
    for (char *c = line; *c && (unsigned char)*c > 127; c++)
        *c = ' ';
    for (char *c = line; *c; c++) {
        if (strncmp(c, *inside ? "*/" : "/*", 2) == 0) {
            *inside = !*inside;
            *c++ = ' ';
            *c = ' ';
        } else if (*inside) {
            *c = ' ';
        }
    }
}

/* Cuts the next word off the text: a run without separators, or anything in double quotes. Null at the end. */
static char *next_word(char **text)
{
    static const char separators[] = " \t=;";
    char *word = *text + strspn(*text, separators);
    if (!*word)
        return NULL;
    bool quoted = *word == '"';
    word += quoted;
    char *end = word + strcspn(word, quoted ? "\"" : separators);
    *text = end + (*end != '\0');
    *end = '\0';
    return word;
}

/* A constant may be written without its "Nag_". */
static bool names_constant(const char *word, const char *constant)
{
    return strcasecmp(word, constant) == 0 || strcasecmp(word, constant + strlen("Nag_")) == 0;
}

/* A decimal number with a point, whatever the program's locale. One that underflows is not taken for 0. */
static bool read_real(const char *word, double *value)
{
    locale_t plain = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
    locale_t previous = uselocale(plain);
    char *end;
    errno = 0;
    *value = strtod(word, &end);
    bool valid = *word && !*end && errno == 0 && !word[strspn(word, "+-.0123456789eE")];
    uselocale(previous);
    if (plain)
        freelocale(plain);
    return valid;
}

static bool assign(Nag_E04_Opt *options, const Member *member, const char *word)
{
    void *place = (char *)options + member->offset;
    char *end;
    errno = 0;
    switch (member->type) {
    case BOOLEAN:
        *(Nag_Boolean *)place = names_constant(word, "Nag_TRUE");
        return *(Nag_Boolean *)place || names_constant(word, "Nag_FALSE");
    case WHOLE:
        *(Integer *)place = strtol(word, &end, 10);
        return *word && !*end && errno == 0 && *(Integer *)place != NOT_SET;
    case REAL:
        return read_real(word, place) && *(double *)place != NOT_SET;
    case TEXT:
        return snprintf(place, sizeof options->outfile, "%s", word) < (int)sizeof options->outfile;
    case CHOICE:
        for (const Choice *choice = member->choices; choice->name; choice++) {
            if (names_constant(word, choice->name)) {
                *(int *)place = choice->value;
                return true;
            }
        }
    }
    return false;
}

static void take_assignment(Call *call, Nag_E04_Opt *options, Solvers solver, const char *name, const char *value,
                            int number)
{
    const Member *member = pynag_c_members;
    while (member->name && !((member->solvers & solver) && strcasecmp(name, member->name) == 0))
        member++;
    if (!member->name)
        FAIL(call, NE_INVALID_OPTION, "Line %d: \"%.80s\" is not a member that a file can set for this solver.", number,
             name);
    else if (!value)
        FAIL(call, NE_INVALID_VALUE, "Line %d: %s has no value.", number, member->name);
    else if (!assign(options, member, value))
        FAIL(call, NE_INVALID_VALUE, "Line %d: \"%.80s\" is not a value of %s.", number, value, member->name);
}

/* Blocks for other solvers are skipped. echo may be null. */
static void read_block(Call *call, Nag_FileID file, Solvers solver, Nag_E04_Opt *options, FILE *echo)
{
    int stage = BEFORE_BEGIN;
    Reader reader = {.file = file};
    bool inside_comment = false;
    char *line;
    while (stage != AFTER_END && call->code == NE_NOERROR && (line = pynag_c_read_line(call, &reader))) {
        blank_comments(line, &inside_comment);
        char *rest = line, *name;
        while (stage != AFTER_END && call->code == NE_NOERROR && (name = next_word(&rest))) {
            char *value = next_word(&rest);
            if (stage == BEFORE_BEGIN) {
                if (strcasecmp(name, "begin") != 0 || solver_named(value) != solver)
                    break;
                stage = INSIDE_FRAME;
            } else if (strcasecmp(name, "end") == 0) {
                stage = AFTER_END;
            } else {
                take_assignment(call, options, solver, name, value, reader.number);
                if (echo && call->code == NE_NOERROR)
                    fprintf(echo, "%s = %s\n", name, value);
            }
        }
        free(line);
    }
    if (stage == BEFORE_BEGIN)
        FAIL(call, NE_MISSING_BEGIN, "No line of the file has Begin and the name of this solver.");
    if (stage == INSIDE_FRAME)
        FAIL(call, NE_MISSING_END, "The file ends at line %d with no End.", reader.number);
}

/* After an error the structure is as it was. */
void e04xyc(const char *name, const char *opt_file, Nag_E04_Opt *options, Nag_Boolean print, const char *outfile,
            NagError *fail)
{
    Call call = {.routine = "e04xyc"};
    NagError opening = {0};
    Nag_FileID file;
    pynag_c_check_present(&call, "options", options);
    pynag_c_check_present(&call, "opt_file", opt_file);
    if (options && !pynag_c_is_initialised(options))
        e04xxc(options);
    if (!solver_named(name))
        FAIL(&call, NE_BAD_PARAM, "On entry, name is not that of e04ucc, e04ugc or e04unc.");
    if (call.code == NE_NOERROR)
        x04acc(strcmp(opt_file, "stdin") == 0 ? "" : opt_file, 0, &file, &opening);
    if (opening.code != NE_NOERROR)
        FAIL(&call, NE_NOT_READ_FILE, "%s", strstr(opening.message, "Cannot"));
    if (call.code == NE_NOERROR) {
        FILE *echo = print ? pynag_c_open_output(&call, outfile) : NULL;
        if (echo) {
            int width = fprintf(echo, "\nOptional parameter setting for %s.\n", name) - 2;
            fprintf(echo, "%.*s\n\nOption file: %s\n\n", width,
                    "------------------------------------------------------------", opt_file);
        }
        Nag_E04_Opt changed = *options;
        read_block(&call, file, solver_named(name), &changed, echo);
        if (call.code == NE_NOERROR)
            *options = changed;
        if (echo)
            pynag_c_close_output(&call, echo);
        x04adc(file, &opening);
    }
    pynag_c_return(&call, fail);
}
