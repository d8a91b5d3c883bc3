/* The members of Nag_E04_Opt that hold options, each with the keyword whose range and meaning it has. */
#include "calls.h"

#define CHOICE_OF(constant, ...) {#constant, constant, __VA_ARGS__}
#define LAST {NULL}

static const Choice starts[] = {CHOICE_OF(Nag_Cold, FOR_ALL, 0), CHOICE_OF(Nag_Warm, FOR_ALL, 1), LAST};

static const Choice major_levels[] = {
    CHOICE_OF(Nag_NoPrint, FOR_ALL, 0),           CHOICE_OF(Nag_Soln, FOR_ALL, 1),
    CHOICE_OF(Nag_Iter, FOR_ALL, 5),              CHOICE_OF(Nag_Iter_Long, FOR_DENSE, 5),
    CHOICE_OF(Nag_Soln_Iter, FOR_ALL, 10),        CHOICE_OF(Nag_Soln_Iter_Long, FOR_DENSE, 10),
    CHOICE_OF(Nag_Soln_Iter_Const, FOR_DENSE, 20), CHOICE_OF(Nag_Soln_Iter_Full, FOR_ALL, 30), LAST};

static const Choice minor_levels[] = {
    CHOICE_OF(Nag_NoPrint, FOR_ALL, 0),           CHOICE_OF(Nag_Iter, FOR_ALL, 5),
    CHOICE_OF(Nag_Soln, FOR_DENSE, 1),            CHOICE_OF(Nag_Iter_Long, FOR_DENSE, 5),
    CHOICE_OF(Nag_Soln_Iter, FOR_DENSE, 10),      CHOICE_OF(Nag_Soln_Iter_Long, FOR_DENSE, 10),
    CHOICE_OF(Nag_Soln_Iter_Const, FOR_DENSE, 20), CHOICE_OF(Nag_Soln_Iter_Full, FOR_DENSE, 30), LAST};

static const Choice check_printing[] = {
    CHOICE_OF(Nag_D_NoPrint, FOR_ALL), CHOICE_OF(Nag_D_Sum, FOR_DENSE), CHOICE_OF(Nag_D_Full, FOR_ALL),
    CHOICE_OF(Nag_D_Print, FOR_ALL), LAST};

static const Choice checks[] = {
    CHOICE_OF(Nag_NoCheck, FOR_ALL, -1),       CHOICE_OF(Nag_SimpleCheck, FOR_ALL, 0),
    CHOICE_OF(Nag_CheckObj, FOR_ALL, 1),       CHOICE_OF(Nag_CheckCon, FOR_ALL, 2),
    CHOICE_OF(Nag_CheckObjCon, FOR_ALL, 3),    CHOICE_OF(Nag_XSimpleCheck, FOR_DENSE, 10),
    CHOICE_OF(Nag_XCheckObj, FOR_DENSE, 11),   CHOICE_OF(Nag_XCheckCon, FOR_DENSE, 12),
    CHOICE_OF(Nag_XCheckObjCon, FOR_DENSE, 13), LAST};

static const Choice crashes[] = {
    CHOICE_OF(Nag_CrashNotSet, FOR_ALL, 0, ""), CHOICE_OF(Nag_NoCrash, FOR_ALL, 0),
    CHOICE_OF(Nag_CrashOnce, FOR_ALL, 1),       CHOICE_OF(Nag_CrashTwice, FOR_ALL, 2),
    CHOICE_OF(Nag_CrashThreeTimes, FOR_ALL, 3), LAST};

static const Choice storages[] = {
    CHOICE_OF(Nag_HessianNotSet, FOR_ALL), CHOICE_OF(Nag_HessianFull, FOR_ALL, 1, "Hessian Full Memory"),
    CHOICE_OF(Nag_HessianLimited, FOR_ALL, 1, "Hessian Limited Memory"), LAST};

static const Choice directions[] = {
    CHOICE_OF(Nag_Minimize, FOR_ALL, 1, "Minimize"), CHOICE_OF(Nag_Maximize, FOR_ALL, 1, "Maximize"),
    CHOICE_OF(Nag_FeasiblePoint, FOR_ALL, 1, "Feasible Point"), LAST};

#define MEMBER(name, ...) {#name, offsetof(Nag_E04_Opt, name), __VA_ARGS__}
#define SHARED(name, type, keyword, ...) MEMBER(name, type, FOR_ALL, keyword, keyword, __VA_ARGS__)
#define DENSE(name, type, ...) MEMBER(name, type, FOR_DENSE, __VA_ARGS__)
#define SPARSE(name, type, ...) MEMBER(name, type, FOR_E04UGC, NULL, __VA_ARGS__)

const Member pynag_c_members[] = {
    MEMBER(start, CHOICE, FOR_ALL, "Warm Start", NULL, starts),
    MEMBER(list, BOOLEAN, FOR_ALL),
    MEMBER(outfile, TEXT, FOR_ALL),
    MEMBER(obj_deriv, BOOLEAN, FOR_ALL),
    MEMBER(con_deriv, BOOLEAN, FOR_ALL),
    MEMBER(f_diff_int, REAL, FOR_ALL, "Difference Interval", "Forward Difference Interval"),
    MEMBER(inf_step, REAL, FOR_ALL, "Infinite Step Size", "Unbounded Step Size"),
    SHARED(print_level, CHOICE, "Major Print Level", major_levels),
    SHARED(minor_print_level, CHOICE, "Minor Print Level", minor_levels),
    SHARED(print_deriv, CHOICE, NULL, check_printing),
    SHARED(verify_grad, CHOICE, "Verify Level", checks),
    SHARED(obj_check_start, WHOLE, "Start Objective Check", NULL),
    SHARED(obj_check_stop, WHOLE, "Stop Objective Check", NULL),
    SHARED(con_check_start, WHOLE, "Start Constraint Check", NULL),
    SHARED(con_check_stop, WHOLE, "Stop Constraint Check", NULL),
    SHARED(c_diff_int, REAL, "Central Difference Interval", NULL),
    SHARED(f_prec, REAL, "Function Precision", NULL),
    SHARED(linesearch_tol, REAL, "Linesearch Tolerance", NULL),
    SHARED(crash_tol, REAL, "Crash Tolerance", NULL),
    SHARED(inf_bound, REAL, "Infinite Bound Size", NULL),

    DENSE(max_iter, WHOLE, "Major Iteration Limit"),
    DENSE(minor_max_iter, WHOLE, "Minor Iteration Limit", .zero_is_default = true),
    DENSE(optim_tol, REAL, "Optimality Tolerance"),
    DENSE(lin_feas_tol, REAL, "Linear Feasibility Tolerance"),
    DENSE(nonlin_feas_tol, REAL, "Nonlinear Feasibility Tolerance"),
    DENSE(step_limit, REAL, "Step Limit"),
    DENSE(hessian, BOOLEAN, "Hessian"),
    MEMBER(h_unit_init, BOOLEAN, FOR_E04UNC, "Unit Initial Hessian"),
    MEMBER(h_reset_freq, WHOLE, FOR_E04UNC, "Reset Frequency"),

    SPARSE(print_80ch, BOOLEAN, NULL),
    SPARSE(deriv_linesearch, BOOLEAN, "Derivative Linesearch"),
    SPARSE(feas_exit, BOOLEAN, "Feasible Exit"),
    SPARSE(crash, CHOICE, "Crash Option", crashes),
    SPARSE(hess_storage, CHOICE, NULL, storages),
    SPARSE(direction, CHOICE, NULL, directions),
    SPARSE(expand_freq, WHOLE, "Expand Frequency"),
    SPARSE(factor_freq, WHOLE, "Factorization Frequency", .zero_is_default = true),
    SPARSE(fcheck, WHOLE, "Check Frequency"),
    SPARSE(hess_freq, WHOLE, "Hessian Frequency"),
    SPARSE(hess_update, WHOLE, "Hessian Updates"),
    SPARSE(iter_lim, WHOLE, "Iteration Limit"),
    SPARSE(major_iter_lim, WHOLE, "Major Iteration Limit"),
    SPARSE(minor_iter_lim, WHOLE, "Minor Iteration Limit", .zero_is_default = true),
    SPARSE(part_price, WHOLE, "Partial Price"),
    SPARSE(scale_opt, WHOLE, "Scale Option"),
    SPARSE(max_sb, WHOLE, "Superbasics Limit"),
    SPARSE(nsb, WHOLE, NULL),
    SPARSE(elastic_wt, REAL, "Elastic Weight"),
    SPARSE(lu_den_tol, REAL, "LU Density Tolerance", .zero_is_default = true),
    SPARSE(lu_sing_tol, REAL, "LU Singularity Tolerance"),
    SPARSE(lu_factor_tol, REAL, "LU Factor Tolerance"),
    SPARSE(lu_update_tol, REAL, "LU Update Tolerance"),
    SPARSE(major_feas_tol, REAL, "Major Feasibility Tolerance"),
    SPARSE(major_opt_tol, REAL, "Major Optimality Tolerance"),
    SPARSE(major_step_lim, REAL, "Major Step Limit"),
    SPARSE(minor_feas_tol, REAL, "Minor Feasibility Tolerance"),
    SPARSE(minor_opt_tol, REAL, "Minor Optimality Tolerance"),
    SPARSE(nz_coef, REAL, NULL),
    SPARSE(pivot_tol, REAL, "Pivot Tolerance"),
    SPARSE(scale_tol, REAL, "Scale Tolerance"),
    SPARSE(unbounded_obj, REAL, "Unbounded Objective"),
    SPARSE(violation_limit, REAL, "Violation Limit"),
    LAST};
