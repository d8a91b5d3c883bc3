/* The SQP solvers and their options. Matrices are stored by rows. */
#ifndef PYNAG_NAGE04_H
#define PYNAG_NAGE04_H

#include "nag_types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* No two constants are equal, so that one of the wrong type is caught. */
typedef enum { Nag_Cold = 100, Nag_Warm } Nag_Start;
typedef enum {
    Nag_NoPrint = 200, Nag_Soln, Nag_Iter, Nag_Iter_Long, Nag_Soln_Iter, Nag_Soln_Iter_Long, Nag_Soln_Iter_Const,
    Nag_Soln_Iter_Full
} Nag_PrintType;
typedef enum { Nag_D_NoPrint = 300, Nag_D_Sum, Nag_D_Full, Nag_D_Print } Nag_DPrintType;
typedef enum {
    Nag_NoCheck = 400, Nag_SimpleCheck, Nag_CheckObj, Nag_CheckCon, Nag_CheckObjCon, Nag_XSimpleCheck, Nag_XCheckObj,
    Nag_XCheckCon, Nag_XCheckObjCon
} Nag_GradChk;
typedef enum { Nag_CrashNotSet = 500, Nag_NoCrash, Nag_CrashOnce, Nag_CrashTwice, Nag_CrashThreeTimes } Nag_CrashType;
typedef enum { Nag_HessianNotSet = 600, Nag_HessianFull, Nag_HessianLimited } Nag_HessianType;
typedef enum { Nag_Minimize = 700, Nag_Maximize, Nag_FeasiblePoint } Nag_DirectionType;

typedef struct {
    Nag_GradChk type;
    Integer g_error, obj_start, obj_stop, con_start, con_stop;
} Nag_Grad_Chk_St;

/* A check along one direction. */
typedef struct {
    Integer n_elements;
    Nag_Boolean correct;
    double dir_deriv, fd_approx, max_error;
    Integer max_subfunction, max_constraint;
} Nag_SimSt;

/* A check of one entry. hopt is 0 if it was not checked. No interval is searched for: iter is 0 and comment empty. */
typedef struct {
    Nag_Boolean correct;
    double hopt, gdiff;
    Integer iter;
    const char *comment;
} Nag_CompSt;

typedef struct {
    Nag_Grad_Chk_St g_chk;
    Nag_SimSt f_sim, c_sim;
    Nag_CompSt *f_comp, *c_comp;
} Nag_GPrintSt;

/* What print_fun is shown. The library's Fortran repeats this layout. */
typedef struct {
    Integer m, n, nclin, ncnlin, nactiv, iter, minor_iter, nfun, nz, bnd, lin, nln, ninf, tdfjac;
    double step, merit, objf, f, norm_nlnviol, violtn, norm_gz, penalty, norm_gf, cond_h, cond_hz, cond_t;
    Nag_Boolean iter_conv, norm_gz_small, violtn_small, update_modified, qp_not_feasible, c_diff;
    Nag_Boolean step_limit_exceeded, refactor;
    double *x, *ax, *cx, *bl, *bu, *lambda, *diagt, *diagr, *g, *fjac, *conjac;
    Integer *state;
    Nag_GPrintSt *gprint;
} Nag_Search_State;

typedef struct {
    /* For every solver. */
    Nag_Start start;
    Nag_Boolean list, obj_deriv, con_deriv;
    Nag_PrintType print_level, minor_print_level;
    Nag_DPrintType print_deriv;
    char outfile[512];
    Nag_GradChk verify_grad;
    Integer obj_check_start, obj_check_stop, con_check_start, con_check_stop;
    double f_diff_int, c_diff_int, f_prec, linesearch_tol, crash_tol, inf_bound, inf_step;
    Integer *state;
    double *lambda;
    Integer iter, nf;

    /* For e04ucc and e04unc. */
    void (*print_fun)(const Nag_Search_State *st, Nag_Comm *comm);
    Integer max_iter, minor_max_iter, h_reset_freq;
    double optim_tol, lin_feas_tol, nonlin_feas_tol, step_limit;
    Nag_Boolean hessian, h_unit_init;
    double *conf, *conjac, *h;

    /* For e04ugc. */
    Nag_Boolean print_80ch, deriv_linesearch, feas_exit;
    char **crnames;
    Nag_CrashType crash;
    Nag_HessianType hess_storage;
    Nag_DirectionType direction;
    Integer expand_freq, factor_freq, fcheck, hess_freq, hess_update, iter_lim, major_iter_lim, minor_iter_lim;
    Integer part_price, scale_opt, max_sb, major_iter, nsb, ncon;
    double elastic_wt, lu_den_tol, lu_sing_tol, lu_factor_tol, lu_update_tol, major_feas_tol, major_opt_tol;
    double major_step_lim, minor_feas_tol, minor_opt_tol, nz_coef, pivot_tol, scale_tol, unbounded_obj;
    double violation_limit;

    /* Private: the mark of e04xxc, and the arrays that the library allocated. */
    Integer pynag_mark;
    struct {
        void *memory;
        size_t length;
    } pynag_owned[5];
} Nag_E04_Opt;

#define E04_DEFAULT ((Nag_E04_Opt *)0)

void e04xxc(Nag_E04_Opt *options);
void e04xyc(const char *name, const char *opt_file, Nag_E04_Opt *options, Nag_Boolean print, const char *outfile,
            NagError *fail);
void e04xzc(Nag_E04_Opt *options, const char *p_name, NagError *fail);

void e04ugc(void (*confun)(Integer ncnln, Integer njnln, Integer nnzjac, const double x[], double conf[],
                           double conjac[], Nag_Comm *comm),
            void (*objfun)(Integer nonln, const double x[], double *objf, double objgrad[], Nag_Comm *comm),
            Integer n, Integer m, Integer ncnln, Integer nonln, Integer njnln, Integer iobj, Integer nnz, double a[],
            const Integer ha[], const Integer ka[], double bl[], double bu[], double xs[], Integer *ninf, double *sinf,
            double *objf, Nag_Comm *comm, Nag_E04_Opt *options, NagError *fail);

void e04ucc(Integer n, Integer nclin, Integer ncnlin, const double a[], Integer tda, const double bl[],
            const double bu[], void (*objfun)(Integer n, const double x[], double *objf, double g[], Nag_Comm *comm),
            void (*confun)(Integer n, Integer ncnlin, const Integer needc[], const double x[], double conf[],
                           double conjac[], Nag_Comm *comm),
            double x[], double *objf, double g[], Nag_E04_Opt *options, Nag_Comm *comm, NagError *fail);

void e04unc(Integer m, Integer n, Integer nclin, Integer ncnlin, const double a[], Integer tda, const double bl[],
            const double bu[], const double y[],
            void (*objfun)(Integer m, Integer n, const double x[], double f[], double fjac[], Integer tdfjac,
                           Nag_Comm *comm),
            void (*confun)(Integer n, Integer ncnlin, const Integer needc[], const double x[], double conf[],
                           double conjac[], Nag_Comm *comm),
            double x[], double *objf, double f[], double fjac[], Integer tdfjac, Nag_E04_Opt *options, Nag_Comm *comm,
            NagError *fail);

void e04wbc(const char *rname, char cwsav[], Integer lcwsav, Nag_Boolean lwsav[], Integer llwsav, Integer iwsav[],
            Integer liwsav, double rwsav[], Integer lrwsav, NagError *fail);
void e04udc(Nag_FileID fileid, Nag_Boolean lwsav[], Integer iwsav[], double rwsav[], NagError *fail);
void e04uec(const char *str, Nag_Boolean lwsav[], Integer iwsav[], double rwsav[], NagError *fail);
void e04ufc(Integer *irevcm, Integer n, Integer nclin, Integer ncnln, Integer tda, Integer tdcj, Integer tdr,
            const double a[], const double bl[], const double bu[], Integer *iter, Integer istate[], double c[],
            double cjac[], double clamda[], double *objf, double objgrd[], double r[], double x[], Integer needc[],
            Integer iwork[], Integer liwork, double work[], Integer lwork, char cwsav[], Nag_Boolean lwsav[],
            Integer iwsav[], double rwsav[], NagError *fail);

#ifdef __cplusplus
}
#endif

#define nag_opt_init e04xxc
#define nag_opt_read e04xyc
#define nag_opt_free e04xzc
#define nag_opt_nlp_sparse e04ugc
#define nag_opt_nlp1_sparse_solve e04ugc
#define nag_opt_nlp e04ucc
#define nag_opt_nlp1_solve e04ucc
#define nag_opt_nlin_lsq e04unc
#define nag_opt_nlp_revcomm e04ufc
#define nag_opt_nlp1_rcomm e04ufc
#define nag_opt_nlp_revcomm_init e04wbc
#define nag_opt_nlp1_init e04wbc
#define nag_opt_nlp_revcomm_option_set_file e04udc
#define nag_opt_nlp1_option_file e04udc
#define nag_opt_nlp_revcomm_option_set_string e04uec
#define nag_opt_nlp1_option_string e04uec

#endif
