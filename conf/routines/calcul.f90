! The heat that the cooling water takes from a capsule, and the hottest of three thermocouples.
!
!     gfortran -O2 -shared -fPIC -o calcul.so calcul.f90
!
! V holds the device's channels in their written order. A bad value is NaN, and so is each computed
! channel until it is filled. For `precision: double`, declare V as DOUBLE PRECISION.
SUBROUTINE CALCUL(N, V)
  IMPLICIT NONE
  INTEGER, INTENT(IN) :: N
  REAL, INTENT(INOUT) :: V(N)

  INTEGER, PARAMETER :: T1 = 1, T3 = 3, INLET = 4, OUTLET = 5, FLOW = 6, HEAT = 7, HOTTEST = 8
  REAL, PARAMETER :: WATER = 4.186 ! kJ/(kg K)

  IF (N < HOTTEST) RETURN

  ! In kW, from l/min. Arithmetic on a NaN gives a NaN, so a bad input makes a bad result.
  V(HEAT) = WATER * V(FLOW) / 60 * (V(OUTLET) - V(INLET))

  ! MAXVAL passes over a NaN. The frontal marks such a result suspect.
  V(HOTTEST) = MAXVAL(V(T1:T3))
END SUBROUTINE CALCUL
