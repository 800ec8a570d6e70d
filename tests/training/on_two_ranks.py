"""A user's script with a plain trainer: python -m tests.training.on_two_ranks FOLDER"""

import sys

import torch
from torch.utils.data import DataLoader

import mistar
from mistar.evaluation.set_solver import SetSolver
from mistar.training.reporting import BenchmarkEvaluation
from tests.training.runs import plain_trainer, small_module

if __name__ == "__main__":
    benchmarked, solve = set(), SetSolver.solve

    def noting(solver, batch, *rest):
        benchmarked.update(entry.name for entry in batch)
        return solve(solver, batch, *rest)

    SetSolver.solve = noting
    benchmark = BenchmarkEvaluation(["generated:sd2_3x3"], iterations=2, limit=3)
    trainer = plain_trainer(sys.argv[1], devices=2, callbacks=[benchmark])
    shops = [mistar.generate("sd2", 4, 3, seed) for seed in range(5)]
    known = [mistar.Instance([[{1: duration}]]) for duration in (1, 2, 30)]
    trainer.fit(small_module(), DataLoader(shops, 2), DataLoader(known, 2))
    makespan = float(trainer.callback_metrics["validation/makespan"])
    notes = {"makespan": makespan, "benchmarked": benchmarked}
    torch.save(notes, f"{sys.argv[1]}/rank{trainer.global_rank}.pt")
