/* The optimizer sa-levels on Keane's bump in two dimensions, one run at a time: the rival of bump.py.
 *
 * It has every advantage that plain C can take: the function, the dimension and the generator are inlined,
 * normals come in pairs by the polar method, and exp is called for uphill moves only.
 */
#include <math.h>
#include <stdint.h>

enum { UNIFORM, GAUSSIAN, PARKS };
enum { KIRKPATRICK = -1, WHITE = -2, HUANG = -1 }; /* In place of a number for t0 or cooling. */
enum { PATIENCE = 500, WALK = 500, MOST_DRAWS = 100 };

typedef struct {
    int64_t moves, length, evaluations;
    double step, penalty, t0, cooling;
} Options;

typedef struct { uint64_t s0, s1; } Stream;
typedef struct { double a, b; } Pair;
typedef struct { double f; Pair x; int64_t n, mark; } Progress;
typedef struct { double count, mean, squares; } Spread;

static inline uint64_t splitmix(uint64_t *state) {
    uint64_t z = *state += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
}

/* xoroshiro128+ (Blackman and Vigna, 2021), as on the lanes. */
static inline double uniform(Stream *rng) {
    uint64_t s0 = rng->s0, s1 = rng->s1, sum = s0 + s1;
    s1 ^= s0;
    rng->s0 = (s0 << 24 | s0 >> 40) ^ s1 ^ s1 << 16;
    rng->s1 = s1 << 37 | s1 >> 27;
    return (int64_t)(sum >> 11) * 0x1p-53;
}

static inline Pair draw_step(Stream *rng, int64_t moves, Pair size) {
    double a, b, r;
    do {
        a = 2 * uniform(rng) - 1;
        b = 2 * uniform(rng) - 1;
        r = a * a + b * b;
    } while (moves == GAUSSIAN && (r >= 1 || r == 0));
    double scale = moves == GAUSSIAN ? sqrt(-2 * log(r) / r) : 1;
    return (Pair){a * scale * size.a, b * scale * size.b};
}

static inline double positive(double v) { return v > 0 ? v : 0; }
static inline double clip(double v) { return v < 0 ? 0 : v > 10 ? 10 : v; }
static inline double violation(Pair x) { return positive(0.75 - x.a * x.b) + positive(x.a + x.b - 15); }

static inline double excess(Pair y) {
    return violation(y) + fabs(y.a - clip(y.a)) + fabs(y.b - clip(y.b));
}

static inline double evaluate(Progress *progress, Pair y) {
    Pair x = {clip(y.a), clip(y.b)};
    double a = cos(x.a), b = cos(x.b), gap = a * a - b * b, norm = x.a * x.a + 2 * x.b * x.b;
    double f = norm > 0 ? -gap * gap / sqrt(norm) : 0;
    progress->n++;
    if (f < progress->f && violation(x) == 0) *progress = (Progress){f, x, progress->n, progress->n};
    return f;
}

static inline void add(Spread *spread, double value) {
    double off = value - spread->mean;
    spread->mean += off / ++spread->count;
    spread->squares += off * (value - spread->mean);
}

static inline double deviation(Spread spread) {
    return spread.count > 1 ? sqrt(spread.squares / (spread.count - 1)) : 0;
}

/* The random walk that finds the first temperature. */
static inline double random_walk(const Options *o, Stream *rng, Progress *progress, Pair *x, double *f) {
    Spread changes = {0, 0, 0};
    double rise = 0, rises = 0, here = excess(*x);
    while (progress->n <= WALK && progress->n < o->evaluations) {
        Pair y;
        double there;
        int draws = 0;
        do {
            Pair d = draw_step(rng, o->moves, (Pair){o->step, o->step});
            y = (Pair){x->a + d.a, x->b + d.b};
            there = excess(y);
        } while (there > here && ++draws < MOST_DRAWS);
        double f_y = evaluate(progress, y), change = f_y - *f;
        *x = y, *f = f_y, here = there;
        add(&changes, change);
        rise += positive(change), rises += change > 0;
    }
    double found = o->t0 == WHITE ? deviation(changes) : rise / rises / -log(0.8);
    return found > 0 && isfinite(found) ? found : 1;
}

static inline Progress anneal(const Options *o, Stream rng) {
    Progress progress = {INFINITY, {0, 0}, 0, 1};
    Pair x, size = {o->step, o->step};
    x.a = 10 * uniform(&rng), x.b = 10 * uniform(&rng);
    double f = evaluate(&progress, x);
    double t = o->t0 > 0 ? o->t0 : random_walk(o, &rng, &progress, &x, &f);
    double weight = o->penalty / t, energy = o->t0 > 0 ? f + weight * excess(x) : f;
    int64_t trials = 0, accepts = 0, most_accepted = o->length < 2 ? 1 : 3 * o->length / 5;
    Spread level = {1, energy, 0};
    while (progress.n < o->evaluations) {
        if (progress.n - progress.mark > PATIENCE) {
            progress.mark = progress.n, size = (Pair){o->step, o->step};
            if (progress.f < INFINITY) x = progress.x, energy = f = progress.f;
            else energy = f + weight * excess(x);
        }
        Pair d = draw_step(&rng, o->moves, size), y = {x.a + d.a, x.b + d.b};
        double f_y = evaluate(&progress, y), energy_y = f_y + weight * excess(y), fall = energy - energy_y;
        if (fall >= 0 || uniform(&rng) < exp(fall / (o->moves == PARKS ? t * sqrt(d.a * d.a + d.b * d.b) : t))) {
            x = y, f = f_y, energy = energy_y, accepts++;
            if (o->cooling == HUANG) add(&level, energy);
            if (o->moves == PARKS)
                size = (Pair){0.9 * size.a + 0.21 * fabs(d.a), 0.9 * size.b + 0.21 * fabs(d.b)};
        }
        if (++trials >= o->length || accepts >= most_accepted) {
            double sigma = deviation(level);
            t *= o->cooling != HUANG ? o->cooling : sigma > 0 ? fmax(0.5, exp(-0.7 * t / sigma)) : 0.5;
            t = fmax(t, 1e-100), weight = o->penalty / t;
            trials = accepts = 0, level = (Spread){1, energy, 0};
        }
    }
    return progress;
}

/* Makes `runs` runs from uniform starts, and gives the result and the evaluations of each. */
extern void sa_levels(const Options *options, uint64_t seed, int64_t runs, double *f, int64_t *evaluations) {
    const Options o = *options;
    for (int64_t run = 0; run < runs; run++) {
        Stream rng;
        rng.s0 = splitmix(&seed), rng.s1 = splitmix(&seed);
        Progress progress = anneal(&o, rng);
        f[run] = progress.f, evaluations[run] = progress.n;
    }
}
