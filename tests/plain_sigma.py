"""SIGMA written out a second time, with lists and objects, to check the compiled one step for step.

It takes its random numbers and its exponential from `draws`, and rounds in the same order, so the two must
evaluate the very same points. It knows nothing of budgets, or of values that are not finite.
"""

import math
from copy import deepcopy
from functools import reduce
from itertools import combinations
from operator import add
from types import SimpleNamespace

K = 7


def dot(a, b):
    return reduce(add, (p * q for p, q in zip(a, b, strict=True)))  # `sum` compensates its rounding.


def rel(a, b, tolerance):
    return abs(a - b) <= tolerance * (abs(a) + abs(b)) / 2


def equal(a, b):
    return rel(a, b, 1e-3) + 2 * (abs(a - b) <= 1e-6)


def clamp(value, low, high):
    return min(max(value, low), high)


def sweep(slots, merit):
    """`merit(i, j)` is above `merit(j, i)` if i beats j. Returns the new order, and whether a tie came up."""
    slots, tie = list(slots), False
    for i, j in combinations(range(K), 2):
        held, offered = merit(slots[i], slots[j]), merit(slots[j], slots[i])
        tie = tie or held == offered
        if offered > held:
            slots[i], slots[j] = slots[j], slots[i]
    return slots, tie


class PlainSigma:
    def __init__(self, f, region, draws):
        self.f, self.region, self.draws, self.n = f, region, draws, len(region)
        self.f_best, self.x_best = math.inf, None
        self.slots = [SimpleNamespace(h=1e-10, d=1e-9) for _ in range(K)]

    def run(self, x0, wanted):
        """The program's outcome code: positive if it claims success."""
        f0 = level = self.value(SimpleNamespace(A=None), x0)
        outcome, count, cauchy, eps0, limit = 0, 0, True, 1.0, 100
        trials = max(50, 5 * wanted)
        switch = math.ceil(2 * trials / 5)
        for t in range(1, trials + 1):
            origin = (x0, f0) if t <= switch else (self.x_best, self.f_best)
            s, low = self.trial(*origin, eps0, limit, cauchy)
            if s == 0:
                limit += 50
            if outcome == 0 or (s and low <= level):
                if not equal(low, level):
                    count = 0
                level, outcome = low, s
            outcome = abs(outcome) if equal(level, self.f_best) else -abs(outcome)
            if not equal(low, self.f_best):
                s = -s
            if s > 0 and outcome > 0:
                count += 1
                if count == wanted:
                    break
            eps0 = min(eps0 * (1e3 if s > 0 else 10 if s < 0 and t <= switch else 1e-4), 1e15) or 1.0
            cauchy = s == 0
        return outcome

    def trial(self, x, v, eps, limit, cauchy):
        for t in self.slots:
            t.z, t.v, t.eps, t.r, t.A, t.b, t.slopes = list(x), v, eps, 0, None, None, []
        self.H, k = [[math.inf] * K for _ in range(K)], 0
        for p in range(1, limit + 1):
            self.active = 2 <= self.n <= 10 and p >= (10 if self.n <= 5 else 300) and p > 7 * self.n
            for t in self.slots if self.active else ():
                self.rescale(t)
            least = [math.inf] * K
            for _ in range(p.bit_length()):
                k += 1
                for i, t in enumerate(self.slots):
                    self.step(t, k)
                    least[i] = min(least[i], t.v)
            self.H = [[min(entry, m) for entry in row] for row, m in zip(self.H, least, strict=True)]
            self.branch(p, cauchy)
            values = [t.v for t in self.slots]
            if p >= 10 and (s := equal(max(values), min(values))):
                return s, min(values)
        return 0, min(values)

    def placed(self, t, z):
        return z if t.A is None else [dot(row, z) + b for row, b in zip(t.A, t.b, strict=True)]

    def value(self, t, z):
        x, penalty = self.placed(t, z), 0.0
        inside = [clamp(v, *ends) for v, ends in zip(x, self.region, strict=True)]
        for v, nearest, (low, high) in zip(x, inside, self.region, strict=True):
            if over := abs(v - nearest) / (high - low):
                penalty += self.draws.exp(80.5904782547916 * over) - 1 if over < 1 else 1e35
        value = self.f(inside) + penalty
        if value < self.f_best:
            self.f_best, self.x_best = value, inside
        return value

    def normals(self):
        return [u for _ in range(0, self.n, 2) for u in self.draws.normal_pair()][: self.n]

    def direction(self):
        u = self.normals()
        norm = math.sqrt(dot(u, u))
        return [v / norm for v in u]

    def step(self, t, k):
        c = 0

        def along(distance):
            return [z + distance * u for z, u in zip(t.z, w, strict=True)]

        def grow():
            factor = 10 if t.r == 0 and k > 1 else 2 if 3 * t.r < k else 1.1 if 2 * t.r < k else 1
            t.h = clamp(t.h * factor, 1e-30, 1e25)

        def record():
            if self.active and abs(eta) <= 1e8:
                t.slopes.append([eta * u for u in w])

        while True:
            w = self.direction()
            while True:
                while not any((y - z) * (y - z) for y, z in zip(along(t.d), t.z, strict=True)):
                    t.d *= 1e6
                eta = (self.value(t, along(t.d)) - t.v) / t.d
                if not (eta * eta == 0 and t.d <= 1e6):
                    break
                t.d *= 10
            y = along(-t.h * self.n * eta)
            if self.value(t, y) <= t.v + t.d * abs(eta):
                grow()
            elif c == 50:
                t.r += 1
            else:
                forward = eta
                eta = ((t.v + forward * t.d) - self.value(t, along(-t.d))) / (2 * t.d)
                y = along(-t.h * self.n * eta)
                if self.value(t, y) <= t.v + t.d * abs(forward - eta):
                    grow()
                    t.d *= 1e-4
                else:
                    t.r, c = t.r + 1, c + 1
                    t.h = clamp(t.h / {1: 1.05, 2: 2}.get(c, 10), 1e-30, 1e25)
                    record()
                    continue
            c = 0
            record()
            q = t.v + t.d * abs(eta)
            t.d *= 0.5 if not rel(q, t.v, 1e-5) else 2 if rel(q, t.v, 1e-11) else 1
            z = [v + t.eps * math.sqrt(t.h) * u for v, u in zip(y, self.normals(), strict=True)]
            v = self.value(t, z)
            if v - t.v > 100 * t.eps * t.eps:
                t.h, t.r = t.h * 0.1, t.r + 1
                if t.h > 1e-30:
                    continue
            t.z, t.v, t.d = z, v, clamp(t.d, 1e-35, 1e3)
            if k == 1:
                t.r = 0
            return

    def branch(self, p, cauchy):
        H = self.H
        ranking, tie = sweep(range(K), lambda i, j: -H[i][j])
        if tie:
            ranking, _ = sweep(range(K), lambda i, j: self.slots[i].eps * (1 if p <= 40 else -1))
            ranking, _ = sweep(ranking, lambda i, j: -H[i][j])
        parent, child = ranking[0 if p % 10 == 3 else 3], ranking[-1]
        t = self.slots[child] = deepcopy(self.slots[parent])
        for j in set(range(K)) - {parent, child}:
            H[child][j], H[j][child] = H[parent][j], H[j][parent]
        H[child][parent] = H[parent][child] = math.inf
        draw, g = self.draws.normal_pair()
        if cauchy:
            cosine, sine = self.draws.direction()
            draw = sine / cosine
        if t.eps:
            root = self.draws.exp((draw - 0.5) * math.log(2 if cauchy else 10) / 2)
            t.eps = min(t.eps * root * root, 1e15)
        t.d *= self.draws.exp(3 * math.log(10) * g)

    def rescale(self, t):
        n, count = self.n, len(t.slopes)
        if count < 2 * n * n:
            return
        axes = list(zip(*t.slopes, strict=True))
        mean = [reduce(add, axis) / count for axis in axes]
        C = [[dot(axes[i], axes[j]) / count - mean[i] * mean[j] for j in range(n)] for i in range(n)]
        largest = max(abs(entry) for row in C for entry in row)
        if not largest:
            return
        C = [[entry / largest for entry in row] for row in C]
        w, estimates = self.direction(), [0.0]
        while len(estimates) <= 100:
            w = [dot(row, w) for row in C]
            estimates.append(math.sqrt(dot(w, w)))
            if len(estimates) > 10 and abs(estimates[-1] - estimates[-2]) < 1e-3 * estimates[-1]:
                break
            w = [v / estimates[-1] for v in w]
        factor = [[1.3 * estimates[-1] * (i == j) - C[i][j] for j in range(n)] for i in range(n)]
        A = t.A or [[float(i == j) for j in range(n)] for i in range(n)]
        A = [[dot(row, column) for column in zip(*factor, strict=True)] for row in A]
        entries = [entry for row in A for entry in row]
        norm = math.sqrt(dot(entries, entries))
        x = self.placed(t, t.z)
        t.A = [[entry * math.sqrt(n) / norm for entry in row] for row in A]
        t.b, t.slopes = [v - dot(row, t.z) for v, row in zip(x, t.A, strict=True)], []
