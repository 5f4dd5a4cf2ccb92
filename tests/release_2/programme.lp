\ lsrc: lsrc 1
\ lsrc: pubo programme
\ lsrc: var a "x[1]" "x[2]" n
\ lsrc: negated
\ lsrc: minimise
\ lsrc:   +0
Maximize
 obj: + 0 a + 1.5 x(1) - 1 x(2) + 0 n + [ + 4 a * n - 2 n ^ 2 ] / 2
  + 7
Subject To
 c1: + 2 n + 3 x(1) - 1 a <= 6
 c2: + 1 a + 1 x(1) + 1 x(2) = 2
 c3: + [ + 1 a * n ] >= 0
Bounds
 -1 <= n <= 4
Binary
 a x(1) x(2)
General
 n
End
