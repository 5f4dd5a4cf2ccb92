"""A Sudoku: integers that all differ in each row, column and box."""

import numpy as np

import lsrc

puzzle = "000009000 200080165 080560930 020000600 900000000 000103079 610307048 390005000 005612700"
clues = np.array([list(map(int, row)) for row in puzzle.split()])  # 0 is an empty cell

cell = lsrc.integers("cell", (9, 9), low=1, high=9)
row, column = lsrc.all_different(cell, axis=1), lsrc.all_different(cell, axis=0)
box = lsrc.all_different(cell.reshape(3, 3, 3, 3), axis=(1, 3))
model = lsrc.minimise(0, {"clue": (cell == clues)[clues > 0], "row": row, "column": column, "box": box})

if __name__ == "__main__":
    best = lsrc.solve(model).best
    for digits in best[cell]:
        print(*digits)
    print(f"feasible: {best.feasible}")
