C     The routines around the solver, called as old programs call them:
C     as plain externals, with constants and loose arguments.
      PROGRAM COMPAN
      IMPLICIT NONE
      DOUBLE PRECISION X01AAF, X01ABF, X02AJF, X02AKF, X02ALF, X02AMF,
     +                 X02ANF
      INTEGER X02BBF, X02BEF, X02BHF, X02BJF, X02BKF, X02BLF
      DOUBLE PRECISION RWSAV(550), A(3), XS(4), CLAMDA(4), Z(501), SINF,
     +                 OBJ, BL(4), BU(4), SCALAR
      INTEGER IWSAV(550), ISTATE(4), IZ(501), HA(3), KA(3), IFAIL, K,
     +        NOUT, NERR, NS, MINIZ, MINZ, NINF, INFORM, TWO, ZERO
      LOGICAL LWSAV(20)
      CHARACTER*80 CWSAV(1)
      CHARACTER*26 RNAME(6)
      EXTERNAL NEVER, E04UGN
      DATA RNAME /'E04UGA', 'e04uga', 'e04ug', 'nlp1_sparse_solve',
     +            'nagf_opt_nlp1_sparse_solve', 'E04XYZ'/
      DATA A, HA, KA /1D0, -1D0, 1D0, 1, 2, 1, 1, 3, 4/
      DATA XS, ISTATE, TWO, ZERO /4*0D0, 4*0, 2, 0/

      WRITE (*, *) 'reals:', X01AAF(0D0), X01ABF(0D0), X02AJF(),
     +             X02AKF(), X02ALF(), X02AMF(), X02ANF()
      WRITE (*, *) 'integers:', X02BBF(0D0), X02BEF(0D0), X02BHF(),
     +             X02BJF(), X02BKF(), X02BLF()
      CALL X04AAF(0, NERR)
      CALL X04ABF(0, NOUT)
      WRITE (*, *) 'units:', NERR, NOUT

      DO 10 K = 1, 6
         IFAIL = 1
         CALL E04WBF(RNAME(K), CWSAV, 1, LWSAV, 20, IWSAV, 550, RWSAV,
     +               550, IFAIL)
         WRITE (*, *) 'e04wbf:', IFAIL
   10 CONTINUE
      IFAIL = -1
      CALL E04WBF('E04UGA', CWSAV, 1, LWSAV, 20, IWSAV, 549, RWSAV, 550,
     +            IFAIL)
      WRITE (*, *) 'e04wbf:', IFAIL
      CALL E04UHF(-3, INFORM)
      WRITE (*, *) 'inform:', INFORM
      CALL E04UHF(100, INFORM)
      WRITE (*, *) 'inform:', INFORM

      IFAIL = 0
      CALL X04ACF(21, 'notes.txt', 1, IFAIL)
      CALL X04BAF(21, 'first   ')
      CALL X04BAF(21, ' ')
      CALL X04BAF(-1, 'lost')
      CALL X04ADF(21, IFAIL)
      CALL X04ACF(21, 'notes.txt', 2, IFAIL)
      CALL X04BAF(21, 'last')
      CALL X04ADF(21, IFAIL)
      DO 20 K = 0, 3
         IFAIL = 1
         CALL X04ACF(22, 'absent/file', K, IFAIL)
         WRITE (*, *) 'x04acf:', IFAIL
   20 CONTINUE

C     Advisory output to a unit that nobody opened; dummies called with
C     nothing set; scalars for unused arrays; one variable for several
C     sizes; the largest double as infinity; a fixed variable.
      CALL X04ABF(1, 23)
      CALL A00AAF
      CALL E04UGM(K, K, K, K, SCALAR, SCALAR, SCALAR, K, K, SCALAR)
      DO 30 K = 1, 4
         BL(K) = -X02ALF()
         BU(K) = X02ALF()
   30 CONTINUE
      BL(2) = 1
      BU(2) = 1
      BU(3) = 3
      CALL E04UJF('  Function Precision = 1d-16   ')
      IFAIL = 0
      CALL E04UGF(NEVER, E04UGN, TWO, TWO, ZERO, ZERO, ZERO, TWO, TWO+1,
     +            A, HA, KA, BL, BU, 'Cold', 1, ' ', NS, XS, ISTATE,
     +            CLAMDA, MINIZ, MINZ, NINF, SINF, OBJ, IZ, 501, Z, 501,
     +            K, SCALAR, IFAIL)
      WRITE (*, *) 'solution:', OBJ, XS
      END

      SUBROUTINE NEVER
      STOP 3
      END
