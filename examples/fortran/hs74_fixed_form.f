C     A legacy driver: fixed form, no module, E04UGF declared EXTERNAL.
C     It asks for the workspace, solves problem 74 of Hock and
C     Schittkowski, and then solves it again from the answer.
      PROGRAM HS74
      IMPLICIT NONE
      INTEGER N, M, NNZ, LWORK
      PARAMETER (N=4, M=6, NNZ=14, LWORK=5000)
      DOUBLE PRECISION BIG
      PARAMETER (BIG=1.0D25)
      INTEGER HA(NNZ), KA(N+1), ISTATE(N+M), IZ(LWORK), IUSER(1)
      INTEGER NS, MINIZ, MINZ, NINF, IFAIL, J, K
      DOUBLE PRECISION A(NNZ), BL(N+M), BU(N+M), XS(N+M), CLAMDA(N+M)
      DOUBLE PRECISION Z(LWORK), RUSER(1), SINF, OBJ
      CHARACTER*8 NAMES(N+M)
      CHARACTER*1 START(2)
      EXTERNAL E04UGF, E04UJF, FLOWS, COST
C     Rows 1 to 3 are nonlinear in the two angles, 4 and 5 are linear,
C     and row 6 holds the linear part of the cost.
      DATA KA /1, 6, 11, 13, 15/
      DATA HA /1, 2, 3, 4, 5,  1, 2, 3, 4, 5,  1, 6,  2, 6/
      DATA A /3*0D0, -1D0, 1D0,  3*0D0, 1D0, -1D0,  -1D0, 3D0,
     +        -1D0, 2D0/
      DATA BL /2*-0.55D0, 2*0D0, 2*-894.8D0, -1294.8D0, 2*-0.55D0,
     +         -1D25/
      DATA BU /2*0.55D0, 2*1200D0, 2*-894.8D0, -1294.8D0, 3*BIG/
      DATA NAMES /'Angle 1', 'Angle 2', 'Power 1', 'Power 2', 'Bus 1',
     +            'Bus 2', 'Bus 3', 'Spread', '-Spread', 'Cost'/
      DATA XS, CLAMDA, ISTATE /10*0D0, 10*0D0, 10*0/
      DATA START /'C', 'W'/

      CALL E04UJF('Nolist')
      CALL E04UJF('Major Print Level = 0')
      IFAIL = 1
      CALL E04UGF(FLOWS, COST, N, M, 3, 4, 2, 6, NNZ, A, HA, KA, BL,
     +            BU, 'C', N+M, NAMES, NS, XS, ISTATE, CLAMDA, MINIZ,
     +            MINZ, NINF, SINF, OBJ, IZ, 500, Z, 500, IUSER, RUSER,
     +            IFAIL)
      IF (IFAIL.NE.15 .AND. IFAIL.NE.16) STOP 1
      IF (MAX(MINIZ, MINZ).GT.LWORK) STOP 2

      CALL E04UJF('Major Print Level = 10')
      DO 20 K = 1, 2
         IFAIL = 0
         CALL E04UGF(FLOWS, COST, N, M, 3, 4, 2, 6, NNZ, A, HA, KA, BL,
     +               BU, START(K), N+M, NAMES, NS, XS, ISTATE, CLAMDA,
     +               MINIZ, MINZ, NINF, SINF, OBJ, IZ, LWORK, Z, LWORK,
     +               IUSER, RUSER, IFAIL)
         WRITE (*, '(/1X, A, F14.6)') 'objective:', OBJ
         WRITE (*, '(1X, A, 10F14.6)') 'values:', XS
         WRITE (*, '(1X, A, 10F14.6)') 'multipliers:', CLAMDA
         WRITE (*, '(1X, A, 10I3)') 'states:', (ISTATE(J), J=1, N+M)
   20 CONTINUE
      END

      SUBROUTINE FLOWS(MODE, NCNLN, NJNLN, NNZJAC, X, F, FJAC, NSTATE,
     +                 IUSER, RUSER)
      IMPLICIT NONE
      INTEGER MODE, NCNLN, NJNLN, NNZJAC, NSTATE, IUSER(*)
      DOUBLE PRECISION X(NJNLN), F(NCNLN), FJAC(NNZJAC), RUSER(*)
      DOUBLE PRECISION P, Q, D
      PARAMETER (P=1000D0, Q=0.25D0)
      D = X(1) - X(2)
      IF (MODE.NE.1) THEN
         F(1) = -P*(SIN(X(1)+Q) + SIN(X(2)+Q))
         F(2) = P*(SIN(X(1)-Q) + SIN(D-Q))
         F(3) = P*(SIN(X(2)-Q) - SIN(D+Q))
      END IF
      IF (MODE.NE.0) THEN
         FJAC(1) = -P*COS(X(1)+Q)
         FJAC(2) = P*(COS(X(1)-Q) + COS(D-Q))
         FJAC(3) = -P*COS(D+Q)
         FJAC(4) = -P*COS(X(2)+Q)
         FJAC(5) = -P*COS(D-Q)
         FJAC(6) = P*(COS(X(2)-Q) + COS(D+Q))
      END IF
      END

      SUBROUTINE COST(MODE, NONLN, X, OBJF, OBJGRD, NSTATE, IUSER,
     +                RUSER)
      IMPLICIT NONE
      INTEGER MODE, NONLN, NSTATE, IUSER(*)
      DOUBLE PRECISION X(NONLN), OBJF, OBJGRD(NONLN), RUSER(*)
      OBJF = 1D-6*(X(3)**3 + 2*X(4)**3/3)
      OBJGRD(1) = 0
      OBJGRD(2) = 0
      OBJGRD(3) = 3D-6*X(3)**2
      OBJGRD(4) = 2D-6*X(4)**2
      END
