\ lsrc: lsrc 2
\ lsrc: pubo "way back"
\ lsrc: guarantee optimum
\ lsrc: var a n_0 n_1
\ lsrc: aux y = a & ~n_1
\ lsrc: removed n b gone
\ lsrc: answer a b n gone
\ lsrc: recover b = ~a
\ lsrc: recover gone = 1
\ lsrc: repair b | ~n_0 | n_1
\ lsrc: recover n in -1..2 = 2 n_0 + 3 n_1 - 1
\ lsrc: negated
\ lsrc: minimise
\ lsrc:   +0
Maximize
 obj: - 4 a + 0 n_0 - 0.25 n_1 - 4 y + [ + 4 a * n_0 + 8 a * n_1 + 16 a * y
  + 6 n_0 * y - 16 n_1 * y ] / 2 - 5
Subject To
Bounds
Binary
 a n_0 n_1 y
General

End
