C     A driver in the manner of public legacy code: no module, the least
C     workspace, scalars and a null pointer for unused arrays, literals
C     and one variable for several sizes, a pointer hidden in IUSER.
C     It minimises the distance from the point that IUSER leads to.
      PROGRAM HABITS
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION BL(2), BU(2), X(2), G(2), R(2,2), CLAMDA(2), GOAL(2)
      DIMENSION WORK(50), IWORK(6), ISTATE(2), F(2), FJAC(2,2)
      DIMENSION NEEDC(1)
      POINTER (NOWHER, VOID(*))
      INTEGER*8 HIDDEN
      CHARACTER*80 BUFFER
      EXTERNAL E04UDM, NOARGS, DIST, RESID
      DATA BL /-1D20, -1D20/, BU /1D20, 1D0/, GOAL /3D0, 4D0/
      NOWHER = 0
      HIDDEN = LOC(GOAL)
      N = 2
      NONE = 0
      UNUSED = 5
      CALL E04UDM(MODE, NONE, N, NONE, NONE, VOID, VOID, VOID, NONE,
     *            NONE, VOID)
      WRITE (BUFFER, '(A,I9)') 'Major Iteration Limit = ', 41
      CALL E04UEF(BUFFER)
      WRITE (BUFFER, '(A,G14.7)') 'Step Limit = ', 3D0
      CALL E04UEF(BUFFER)
      WRITE (BUFFER, '(A,F10.8)') 'Crash Tolerance = ', 0.25D0
      CALL E04UEF(BUFFER)

      X = 0
      IFAIL = 0
      CALL E04UCF(N, NONE, NONE, 1, 1, N, UNUSED, BL, BU, NOARGS, DIST,
     *            ITER, ISTATE, UNUSED, UNUSED, CLAMDA, OBJF, G, R, X,
     *            IWORK, 3*N, WORK, 20*N, HIDDEN, VOID, IFAIL)
      WRITE (*, 10) '@e04ucf', X, CLAMDA, UNUSED, DBLE(N + NONE)

C     E04UFF has the options that were set for E04UCF.
      X = 0
      IREVCM = 0
   20 CALL E04UFF(IREVCM, 2, 0, 0, 1, 1, 2, VOID, BL, BU, ITER, ISTATE,
     *            VOID, VOID, CLAMDA, OBJF, G, R, X, NEEDC, IWORK, 6,
     *            WORK, 44, IFAIL)
      IF (IREVCM .GT. 0) THEN
         CALL DIST(2, N, X, OBJF, G, 0, HIDDEN, VOID)
         GO TO 20
      END IF
      WRITE (*, 10) '@e04uff', X, CLAMDA

      X = 0
      CALL E04UPF(N, N, 0, 0, 1, 1, N, N, VOID, BL, BU, E04UDM, RESID,
     *            ITER, ISTATE, VOID, VOID, F, FJAC, CLAMDA, OBJF, R, X,
     *            IWORK, 6, WORK, 50, NONE, GOAL, IFAIL)
      WRITE (*, 10) '@e04upf', X, CLAMDA, F, OBJF
   10 FORMAT (A, 8(1X, E24.16))
      END

      SUBROUTINE NOARGS
      STOP 1
      END

      SUBROUTINE DIST(MODE, N, X, OBJF, G, NSTATE, HIDDEN, RUSER)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION X(N), G(N), RUSER(*)
      INTEGER*8 HIDDEN
      POINTER (WHERE, GOAL(2))
      WHERE = HIDDEN
      G = X - GOAL
      OBJF = SUM(G**2)/2
      END

      SUBROUTINE RESID(MODE, M, N, LDFJ, X, F, FJAC, NSTATE, IUSER,
     *                 GOAL)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION X(N), F(M), FJAC(LDFJ,N), GOAL(N)
      F = X - GOAL
      IF (NSTATE .EQ. 1) FJAC = RESHAPE((/1, 0, 0, 1/), (/2, 2/))
      END
