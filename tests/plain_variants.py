"""The annealing variants, one run at a time in plain Python, to compare the lanes with.

They work in the unit cube, draw again where a step leaves it, and share no code with the package.
"""

import math
import statistics


class Spent(Exception):
    pass


class Run:
    """A point is (violation, f, u)."""

    def __init__(self, problem, rng, iterations):
        self.f, self.violation = problem.objective(), problem.violation() or (lambda x: 0.0)
        self.box, self.dim, self.rng, self.iterations = (
            problem.info.bounds,
            problem.info.dim,
            rng,
            iterations,
        )
        self.evaluations, self.result, self.points = 0, math.inf, []

    def at(self, u):
        if self.evaluations == self.iterations:
            raise Spent
        self.evaluations += 1
        x = [low + share * (high - low) for share, (low, high) in zip(u, self.box, strict=True)]
        self.points.append(x)
        violation, f = self.violation(x), self.f(x)
        if violation == 0:
            self.result = min(self.result, f)
        return violation, f, u

    def anywhere(self):
        return self.at([self.rng.random() for _ in range(self.dim)])

    def spread(self):
        return statistics.stdev(self.anywhere()[1] for _ in range(min(100, self.iterations // 10)))

    def near(self, share, step):
        while not 0 <= (moved := share + step * self.rng.uniform(-1, 1)) <= 1:
            pass
        return moved

    def metropolis(self, new, old, temperature):
        if new[0] != old[0]:
            return new[0] < old[0]
        return new[1] <= old[1] or self.rng.random() < math.exp((old[1] - new[1]) / temperature)


def corana(run, t0, step, ns, nt, cooling, tolerance, neps, restart):
    point = best = run.anywhere()
    sigma, steps, recorded = run.spread(), [step] * run.dim, []
    temperature, epsilon = t0 * sigma, tolerance * sigma
    while True:
        for _ in range(nt):
            accepted = [0] * run.dim
            for h in list(range(run.dim)) * ns:
                u = list(point[2])
                u[h] = run.near(u[h], steps[h])
                if run.metropolis(new := run.at(u), point, temperature):
                    point, best = new, min(best, new)
                    accepted[h] += 1
            for h, count in enumerate(accepted):
                if count / ns > 0.6:
                    steps[h] = min(1, steps[h] * (1 + 2 * (count / ns - 0.6) / 0.4))
                elif count / ns < 0.4:
                    steps[h] /= 1 + 2 * (0.4 - count / ns) / 0.4
        stuck = len(recorded) >= neps and all(abs(point[1] - f) <= epsilon for f in recorded[-neps:])
        if stuck and point[1] - best[1] <= epsilon:
            return
        recorded.append(point[1])
        if stuck or restart == "always":
            point = best
        temperature *= cooling


def asa(run, t0, ratio, horizon, reanneal, delta):
    point = best = run.anywhere()
    sigma, dim = run.spread(), run.dim
    c = -math.log(ratio) / horizon ** (1 / dim)
    indices, index, first, acceptances = [0.0] * dim, 0.0, t0 * sigma, 0

    def generating(i):
        return max(1e-18, math.exp(-c * indices[i] ** (1 / dim)))

    def accepting():
        return max(1e-18 * sigma, first * math.exp(-c * index ** (1 / dim)))

    def draw(share, temperature):
        while True:
            r = run.rng.uniform(-1, 1)
            moved = share + math.copysign(temperature * ((1 + 1 / temperature) ** abs(r) - 1), r)
            if 0 <= moved <= 1:
                return moved

    def sensitivity(i):
        u = list(best[2])
        u[i] += delta if u[i] + delta <= 1 else -delta
        return abs(run.at(u)[1] - best[1])

    while True:
        new = run.at([draw(share, generating(i)) for i, share in enumerate(point[2])])
        indices = [k + 1 for k in indices]
        if not run.metropolis(new, point, accepting()):
            continue
        point, best, index, acceptances = new, min(best, new), index + 1, acceptances + 1
        if reanneal and acceptances % reanneal == 0:
            slopes = [sensitivity(i) for i in range(dim)]
            for i, slope in enumerate(slopes):
                if slope > 0:
                    warmed = generating(i) * max(slopes) / slope
                    indices[i] = (-math.log(warmed) / c) ** dim if warmed < 1 else 1
            temperature = accepting()
            first = max(temperature, min(first, abs(point[1] - best[1])))
            index = (math.log(first / temperature) / c) ** dim


def threshold(run, t0, rounds, step, shrink):
    point, sigma = run.anywhere(), run.spread()
    moves = run.iterations - run.evaluations
    for j in range(moves):
        q = (j * rounds // moves) / (rounds - 1)
        new = run.at([run.near(share, step * shrink**q) for share in point[2]])
        if new[0] < point[0] or (
            new[0] == point[0] and new[1] - point[1] <= t0 * sigma * (1 - q) * shrink**q
        ):
            point = new


def path_integral(run, replicas, temperature, step, shrink):
    ring, sigma = [run.anywhere()] * replicas, run.spread()
    moves = run.iterations - run.evaluations
    for move in range(moves):
        sweep, k = divmod(move, replicas)
        link = step * shrink ** (sweep / max(1, math.ceil(moves / replicas) - 1))
        pairs = zip(ring[k - 1][2], ring[(k + 1) % replicas][2], strict=True)
        u = [run.rng.gauss((a + b) / 2, link / math.sqrt(2)) for a, b in pairs]
        if (
            min(u) >= 0
            and max(u) <= 1
            and run.metropolis(new := run.at(u), ring[k], replicas * temperature * sigma)
        ):
            ring[k] = new


def quantum(run, shrink):
    point = run.anywhere()
    for t in range(1, run.iterations):
        new = run.at([run.near(share, shrink ** ((t - 1) / (run.iterations - 2))) for share in point[2]])
        if new[:2] < point[:2]:
            point = new
