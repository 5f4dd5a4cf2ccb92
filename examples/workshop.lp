\ What should a workshop build this week, with 12 boards and 20 hours?
Maximize
 profit: 3 stools + 7 benches + 11 tables - 4 lathe
Subject To
 boards: stools + 2 benches + 4 tables <= 12
 hours: 2 stools + 4 benches + 5 tables <= 20
 rent: tables - 3 lathe <= 0
Bounds
 stools <= 3
 benches <= 3
 tables <= 3
Binary
 lathe
General
 stools benches tables
End
