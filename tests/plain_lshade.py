"""L-SHADE (Tanabe and Fukunaga, 2014) in plain Python, as an optimizer of one's own."""

import math
import random


def lshade(
    problem, start, rng, *, popsize: int = 18, archive: float = 2.6, pbest: float = 0.11, memory: int = 6
):
    draw, box = random.Random(int(rng.integers(2**63))), problem.bounds.tolist()
    first_size = popsize * problem.dim
    points = [start.tolist()] + [[draw.uniform(*ends) for ends in box] for _ in range(first_size - 1)]
    population, parents = [(problem(x), x) for x in points], []
    memory_f, memory_cr, k = [0.5] * memory, [0.5] * memory, 0
    while True:  # The budget ends it.
        ranked, trials = sorted(population), []
        pool = [x for _, x in population] + parents
        for i, (_, x) in enumerate(population):
            r = draw.randrange(memory)
            cr = 0.0 if memory_cr[r] is None else min(1.0, max(0.0, draw.gauss(memory_cr[r], 0.1)))
            f = 0.0
            while f <= 0:
                f = min(1.0, memory_f[r] + 0.1 * math.tan(math.pi * (draw.random() - 0.5)))
            best = ranked[draw.randrange(max(2, round(pbest * len(population))))][1]
            r1 = _other(draw, len(population), {i})
            r2 = _other(draw, len(pool), {i, r1})
            u, forced = list(x), draw.randrange(len(x))
            for j, (low, high) in enumerate(box):
                if j == forced or draw.random() < cr:
                    v = x[j] + f * (best[j] - x[j]) + f * (pool[r1][j] - pool[r2][j])
                    u[j] = (low + x[j]) / 2 if v < low else (high + x[j]) / 2 if v > high else v
            trials.append((problem(u), u, f, cr))

        successes = []
        for i, (value, u, f, cr) in enumerate(trials):
            if value < population[i][0]:
                parents.append(population[i][1])
                successes.append((population[i][0] - value, f, cr))
            if value <= population[i][0]:
                population[i] = value, u
        if successes:
            weights, fs, crs = zip(*successes, strict=True)
            memory_f[k] = _lehmer(weights, fs)
            memory_cr[k] = None if memory_cr[k] is None or max(crs) == 0 else _lehmer(weights, crs)
            k = (k + 1) % memory

        size = round((4 - first_size) / problem.budget * problem.evaluations + first_size)
        population = sorted(population)[:size]
        parents = draw.sample(parents, min(len(parents), round(archive * len(population))))


def _other(draw, size, taken):
    while (index := draw.randrange(size)) in taken:
        pass
    return index


def _lehmer(weights, values):
    pairs = list(zip(weights, values, strict=True))
    return sum(w * v * v for w, v in pairs) / sum(w * v for w, v in pairs)
