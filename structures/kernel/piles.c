/* The equilibrium of a pile group: `BeddedPiles` of foundations/pile_elements.py, under the
 * iteration of foundations/group_analysis.py. Those explain the method. */

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "vectorized.h"

enum { PARTS = 2, NODE = 4, CAP = 6, COLUMNS = 2 * NODE + 1 }; /* the largest sizes */

/* The bending or the stretching. A node has `values` in each of its `directions`. */
typedef struct {
    intptr_t piles, elements, springs, values, directions, has_tip;
    const double *strains, *elasticity, *shapes; /* [element] */
    const double *loads;                         /* [element][spring][direction] */
    const double *limit, *rate, *hardening;      /* [pile][element][spring] */
    const double *ties;                          /* [pile][node's unknown][cap's unknown] */
    double *nodal, *step, *movement, *change, *mobilised;
    double *following; /* [pile][element][node's unknown][NODE + 1]: a foot, given its top */
} Part;

/* A spring's share of its limit at `movement` + `fraction` × `change`, and that over the movement.
 */
static double mobilise(const Part *p, int spring, double fraction, double moved[2],
                       double share[2]) {
    int d = p->directions;
    for (int i = 0; i < 2; i++)
        moved[i] = i < d ? p->movement[spring * d + i] + fraction * p->change[spring * d + i] : 0;
    bool lifted = p->has_tip && moved[0] < 0 && (spring + 1) % (p->elements * p->springs) == 0;
    double rate = lifted ? 0 : p->rate[spring];
    double squared = rate * rate * (moved[0] * moved[0] + moved[1] * moved[1]);
    double secant = rate / sqrt(sqrt(1 + squared * squared));
    share[0] = secant * moved[0], share[1] = secant * moved[1];
    return secant;
}

/* The share, and its slope by the movement. */
static void linearise(const Part *p, int spring, double moved[2], double share[2],
                      double slope[2][2]) {
    double secant = mobilise(p, spring, 0, moved, share);
    double squared = share[0] * share[0] + share[1] * share[1];
    const double *known = p->mobilised + spring * p->directions;
    for (int i = 0; i < p->directions; i++)
        for (int j = 0; j < p->directions; j++)
            slope[i][j] =
                secant * ((i == j) - squared * (known[i] * share[j] + known[j] * share[i]) / 2);
}

/* Adds an element's tangent to `k`, and its unbalanced forces as a last column. The state is that
 * at `fraction` of the step; the tangent holds only at its start. */
static void element(const Part *p, int pile, int e, double fraction, double k[][COLUMNS]) {
    int v = p->values, d = p->directions, ends = 2 * v, last = ends * d;
    int first = (pile * (p->elements + 1) + e) * v * d;
    const double *strains = p->strains + e * v * ends, *elasticity = p->elasticity + e * v * v;
    for (int i = 0; i < d; i++)
        for (int m = 0; m < v; m++) {
            double strain = 0;
            for (int b = 0; b < ends; b++) {
                int at = first + b * d + i;
                strain += strains[m * ends + b] * (p->nodal[at] + fraction * p->step[at]);
            }
            for (int n = 0; n < v; n++)
                for (int a = 0; a < ends; a++) {
                    double lever = strains[n * ends + a] * elasticity[n * v + m];
                    k[a * d + i][last] -= lever * strain;
                    for (int b = 0; b < ends; b++)
                        k[a * d + i][b * d + i] += lever * strains[m * ends + b];
                }
        }
    for (int s = e * p->springs; s < (e + 1) * p->springs; s++) {
        int spring = pile * p->elements * p->springs + s;
        double moved[2], share[2], slope[2][2] = {{0}};
        double limit = p->limit[spring], hardening = p->hardening[spring];
        const double *shape = p->shapes + s * ends;
        if (fraction)
            mobilise(p, spring, fraction, moved, share);
        else
            linearise(p, spring, moved, share, slope);
        for (int a = 0; a < ends; a++)
            for (int i = 0; i < d; i++) {
                double unbalanced = p->loads[s * d + i] - limit * share[i] - hardening * moved[i];
                k[a * d + i][last] += shape[a] * unbalanced;
                for (int j = 0; j < d; j++) {
                    double stiffness = shape[a] * (limit * slope[i][j] + (i == j) * hardening);
                    for (int b = 0; b < ends; b++) k[a * d + i][b * d + j] += stiffness * shape[b];
                }
            }
    }
}

/* Gauss and Jordan's elimination of the unknowns from `first` on. Column `size` is the load. */
static bool eliminate(int first, int size, double k[][COLUMNS]) {
    for (int pivot = size - 1; pivot >= first; pivot--) {
        if (!(k[pivot][pivot] > 0)) return false;
        double inverse = 1 / k[pivot][pivot];
        for (int j = 0; j <= size; j++) k[pivot][j] *= inverse;
        for (int i = 0; i < size; i++) {
            double factor = i == pivot ? 0 : k[i][pivot];
            for (int j = 0; j <= size; j++) k[i][j] -= factor * k[pivot][j];
        }
    }
    return true;
}

/* Condenses each pile from its tip up, and adds `copies` of it to the cap's equations. */
static bool condense(Part *p, int unknowns, int copies, double cap[][COLUMNS]) {
    int n = p->values * p->directions;
    double (*following)[p->elements][n][NODE + 1] = (void *)p->following;
    for (int pile = 0; pile < p->piles; pile++) {
        double below[NODE][NODE + 1] = {{0}};
        for (int e = p->elements - 1; e >= 0; e--) {
            double k[2 * NODE][COLUMNS] = {{0}};
            for (int i = 0; i < n; i++) memcpy(k[n + i] + n, below[i], (n + 1) * sizeof(double));
            element(p, pile, e, 0, k);
            if (!eliminate(n, 2 * n, k)) return false;
            for (int i = 0; i < n; i++)
                for (int j = 0; j <= n; j++) {
                    below[i][j] = k[i][j < n ? j : 2 * n];
                    following[pile][e][i][j] = k[n + i][j < n ? j : 2 * n];
                }
        }
        const double (*ties)[unknowns] = (const void *)(p->ties + pile * n * unknowns);
        for (int a = 0; a < unknowns; a++)
            for (int i = 0; i < n; i++) {
                cap[a][unknowns] += copies * ties[i][a] * below[i][n];
                for (int j = 0; j < n; j++)
                    for (int b = 0; b < unknowns; b++)
                        cap[a][b] += copies * ties[i][a] * below[i][j] * ties[j][b];
            }
    }
    return true;
}

/* The same, but the compiler knows the usual sizes and unrolls every small loop. */
static bool condense_unrolled(const Part *p, int unknowns, int copies, double cap[][COLUMNS]) {
    Part copy = *p;
    if (copy.values == 1 && copy.directions == 1) return condense(&copy, unknowns, copies, cap);
    if (copy.values == 2 && copy.directions == 1) return condense(&copy, unknowns, copies, cap);
    return condense(&copy, unknowns, copies, cap);
}

/* Finds the step that follows the cap's, and raises the largest change and movement so far. */
static void aim(Part *p, int unknowns, const double *cap_step, double *change, double *movement) {
    int d = p->directions, n = p->values * d, ends = 2 * p->values;
    double (*following)[p->elements][n][NODE + 1] = (void *)p->following;
    for (int pile = 0; pile < p->piles; pile++) {
        double *top = p->step + pile * (p->elements + 1) * n;
        for (int i = 0; i < n; i++) {
            top[i] = 0;
            for (int a = 0; a < unknowns; a++)
                top[i] += p->ties[(pile * n + i) * unknowns + a] * cap_step[a];
        }
        for (int e = 0; e < p->elements; e++, top += n) {
            for (int i = 0; i < n; i++) {
                top[n + i] = following[pile][e][i][n];
                for (int j = 0; j < n; j++) top[n + i] -= following[pile][e][i][j] * top[j];
            }
            for (int s = e * p->springs; s < (e + 1) * p->springs; s++)
                for (int i = 0; i < d; i++) {
                    int at = (pile * p->elements * p->springs + s) * d + i;
                    double sum = 0;
                    for (int a = 0; a < ends; a++) sum += p->shapes[s * ends + a] * top[a * d + i];
                    p->change[at] = sum;
                    if (!(fabs(sum) <= *change)) *change = fabs(sum);
                    if (fabs(p->movement[at]) > *movement) *movement = fabs(p->movement[at]);
                }
        }
    }
}

/* The rate at which the piles' potential energy changes, at that fraction of the step. */
static double energy_slope(const Part *parts, double fraction) {
    double slope = 0;
    for (const Part *p = parts; p < parts + PARTS; p++)
        for (int pile = 0, n = p->values * p->directions; pile < p->piles; pile++)
            for (int e = 0; e < p->elements; e++) {
                double k[2 * NODE][COLUMNS] = {{0}};
                element(p, pile, e, fraction, k);
                for (int i = 0; i < 2 * n; i++)
                    slope -= k[i][2 * n] * p->step[(pile * (p->elements + 1) + e) * n + i];
            }
    return slope;
}

static void advance(Part *p, double fraction) {
    int d = p->directions;
    for (int k = 0; k < p->piles * (p->elements + 1) * p->values * d; k++)
        p->nodal[k] += fraction * p->step[k];
    for (int spring = 0; spring < p->piles * p->elements * p->springs; spring++) {
        double moved[2], share[2], slope[2][2], *change = p->change + spring * d;
        linearise(p, spring, moved, share, slope);
        for (int i = 0; i < d; i++)
            for (int j = 0; j < d; j++) share[i] += slope[i][j] * change[j];
        double length = sqrt(share[0] * share[0] + share[1] * share[1]);
        for (int i = 0; i < d; i++) {
            p->mobilised[spring * d + i] = length > 1 ? share[i] / length : share[i];
            p->movement[spring * d + i] += fraction * change[i];
        }
    }
}

/* `springs` is the diagonal of the cap's own stiffness. Returns 1 without an equilibrium. */
VECTORIZED int find_equilibrium(Part *parts, int unknowns, const double *load,
                                const double *springs, int copies, int iterations, int full_steps,
                                double tolerance, double *cap) {
    for (int iteration = 0; iteration < iterations; iteration++) {
        double k[CAP][COLUMNS] = {{0}}, step[CAP];
        for (int a = 0; a < unknowns; a++)
            k[a][a] = springs[a], k[a][unknowns] = load[a] - springs[a] * cap[a];
        for (int part = 0; part < PARTS; part++)
            if (!condense_unrolled(parts + part, unknowns, copies, k)) return 1;
        if (!eliminate(0, unknowns, k)) return 1;
        double change = 0, movement = 0, fraction = 1, slope = 0, curvature = 0;
        for (int a = 0; a < unknowns; a++) {
            step[a] = k[a][unknowns];
            slope += (springs[a] * cap[a] - load[a]) * step[a] / copies;
            curvature += springs[a] * step[a] * step[a] / copies;
        }
        for (int part = 0; part < PARTS; part++)
            aim(parts + part, unknowns, step, &change, &movement);
        bool done = change <= tolerance * movement;
        if (iteration >= full_steps && !done) {
            double enough = fabs(slope + energy_slope(parts, 0)) / 4;
            while (fraction > 1e-6 &&
                   slope + fraction * curvature + energy_slope(parts, fraction) > enough)
                fraction /= 2;
        }
        for (int a = 0; a < unknowns; a++) cap[a] += fraction * step[a];
        for (int part = 0; part < PARTS; part++) advance(parts + part, fraction);
        if (done) return 0;
    }
    return 1;
}
