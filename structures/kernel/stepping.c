/* The peaks of `LinearSystem` and `IsolatedSystem`: the recursion of dynamics/recursion.py and the
 * rubber of dynamics/bearings.py, for a bundle of records side by side. */

#include <math.h>
#include <string.h>

#include "vectorized.h"

enum { FOURS = 4, LANES = 4 * FOURS, TOGETHER = 3 };
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
typedef long long Mask __attribute__((vector_size(32)));

/* One number for each record of the bundle. */
typedef union {
    Four four[FOURS];
    double lane[LANES];
} Bundle;

typedef struct {
    double modulus, hardening, hardening_strain, strength[3], yield_strain, exponent;
} Compound;

typedef struct {
    Bundle strain[2], trail[2], recovery[2], longest;
} Rubber;

static inline void add(double weight, const Bundle *term, Four *sum) {
    for (int f = 0; f < FOURS; f++) sum[f] += weight * term->four[f];
}

/* sums = weights · terms, for up to TOGETHER rows of weights. One row alone would wait for each of
 * its own additions. */
static inline void combine(int rows, int count, const double *weights, const Bundle *terms,
                           Bundle *sums) {
    Four sum[TOGETHER][FOURS];
    for (int row = 0; row < rows; row++)
        for (int f = 0; f < FOURS; f++) sum[row][f] = (Four){0};
    for (int k = 0; k < count; k++)
        for (int row = 0; row < rows; row++) add(weights[row * count + k], terms + k, sum[row]);
    for (int row = 0; row < rows; row++)
        for (int f = 0; f < FOURS; f++) sums[row].four[f] = sum[row][f];
}

/* One step of every mode. */
static inline void advance(int modes, int loads, const double *cosines, const double *sines,
                           const double *drive, const Bundle *restrict load, Bundle *restrict real,
                           Bundle *restrict imaginary) {
    for (int m = 0; m < modes; m++) {
        double cosine = cosines[m], sine = sines[m];
        Four x[FOURS], y[FOURS];
        for (int f = 0; f < FOURS; f++) {
            x[f] = cosine * real[m].four[f] - sine * imaginary[m].four[f];
            y[f] = sine * real[m].four[f] + cosine * imaginary[m].four[f];
        }
        for (int k = 0; k < loads; k++) {
            add(drive[m * loads + k], load + k, x);
            add(drive[(modes + m) * loads + k], load + k, y);
        }
        for (int f = 0; f < FOURS; f++) real[m].four[f] = x[f], imaginary[m].four[f] = y[f];
    }
}

/* `Rubber.strain_to`. The second direction lies `across` places after the first. */
static void strain_to(const Compound *compound, Rubber *restrict r, const Bundle *restrict strain,
                      Bundle *restrict stress, int across) {
    const Compound c = *compound;
    double change[2][LANES], middle[2][LANES], travel[LANES], factor[LANES];
    for (int l = 0; l < LANES; l++) {
        for (int d = 0; d < 2; d++)
            change[d][l] = strain[d * across].lane[l] - r->strain[d].lane[l];
        travel[l] = sqrt(change[0][l] * change[0][l] + change[1][l] * change[1][l]);
        r->longest.lane[l] = r->longest.lane[l] > travel[l] ? r->longest.lane[l] : travel[l];
        for (int d = 0; d < 2; d++)
            middle[d][l] =
                r->trail[d].lane[l] + (change[d][l] - travel[l] * r->recovery[d].lane[l]) / 2;
        factor[l] = middle[0][l] * middle[0][l] + middle[1][l] * middle[1][l] + 1e-300;
    }
    r->strain[0] = strain[0], r->strain[1] = strain[across];
    double offset = -c.exponent * log(c.yield_strain), per_yield = 1 / c.yield_strain;
    for (int l = 0; l < LANES; l++) factor[l] = log(factor[l]);
    for (int l = 0; l < LANES; l++) factor[l] = exp((c.exponent - 1) / 2 * factor[l] + offset);
    for (int l = 0; l < LANES; l++) {
        double x = r->strain[0].lane[l], y = r->strain[1].lane[l];
        double squared = x * x + y * y, size = sqrt(squared);
        double strength = c.strength[0] + size * (c.strength[1] + c.strength[2] * squared);
        double beyond = size > c.hardening_strain ? size - c.hardening_strain : 0;
        double secant = c.modulus + c.hardening * beyond * beyond / (beyond + c.hardening_strain);
        for (int d = 0; d < 2; d++) {
            r->recovery[d].lane[l] = middle[d][l] * factor[l];
            r->trail[d].lane[l] += change[d][l] - travel[l] * r->recovery[d].lane[l];
            stress[d * across].lane[l] =
                strength * per_yield * r->trail[d].lane[l] + secant * r->strain[d].lane[l];
        }
    }
}

/* Raises `peaks` to the squared lengths of `count` vectors, in one or two directions and listed a
 * direction at a time. Once the modes hold a NaN they always do, so the last step's is the one to
 * keep. */
static void raise_peaks(int count, int directions, const Bundle *observed, Bundle *restrict peaks) {
    for (int k = 0; k < count; k++)
        for (int f = 0; f < FOURS; f++) {
            Four squared = observed[k].four[f] * observed[k].four[f], peak = peaks[k].four[f];
            if (directions == 2)
                squared += observed[count + k].four[f] * observed[count + k].four[f];
            Mask stays = peak > squared;
            peaks[k].four[f] = (Four)(((Mask)peak & stays) | ((Mask)squared & ~stays));
        }
}

/* Every record's acceleration at one time. */
static inline void gather(const double *const *record, int now, Bundle *ground) {
    for (int f = 0; f < FOURS; f++, record += 4)
        ground->four[f] = (Four){record[0][now], record[1][now], record[2][now], record[3][now]};
}

/* Loads are the bearings' stresses, then the ground's acceleration. Observed are the bearings'
 * strains, then the outputs: `observe` gives them from the modes' imaginary parts and the loads.
 * `found` is (records, bearings + outputs). Returns 1 without memory. */
VECTORIZED int find_peaks(int modes, int bearings, int outputs, int directions,
                          const double *cosines, const double *sines, const double *drive,
                          const double *observe, const double *rest, const Compound *compound,
                          int records, int times, const double *accelerations, double *found) {
    int loads = 2 * bearings + 1, rows = 2 * bearings + directions * outputs;
    int parts = bearings + outputs, terms = modes + loads;
    size_t size = (2 * modes + loads + rows + parts) * sizeof(Bundle) + bearings * sizeof(Rubber);
    Bundle *real = aligned_alloc(sizeof(Bundle), size);
    if (!real) return 1;
    Bundle *imaginary = real + modes, *load = imaginary + modes, *ground = load + loads - 1;
    Bundle *observed = load + loads, *peaks = observed + rows;
    Rubber *rubber = (Rubber *)(peaks + parts);

    for (int first = 0; first < records; first += LANES) {
        int used = records - first < LANES ? records - first : LANES;
        const double *record[LANES];
        for (int l = 0; l < LANES; l++)
            record[l] = accelerations + (size_t)(first + (l < used ? l : 0)) * times;
        memset(real, 0, size);
        gather(record, 0, ground);
        for (int m = 0; m < 2 * modes; m++) add(rest[m], ground, real[m].four);
        for (int now = 1; now < times; now++) {
            // Constant counts let the compiler keep the operands in registers.
            if (loads == 1) advance(modes, 1, cosines, sines, drive, load, real, imaginary);
            else advance(modes, loads, cosines, sines, drive, load, real, imaginary);
            gather(record, now, ground);
            int row = 0;
            for (; row + TOGETHER <= rows; row += TOGETHER)
                combine(TOGETHER, terms, observe + row * terms, imaginary, observed + row);
            for (; row < rows; row++)
                combine(1, terms, observe + row * terms, imaginary, observed + row);
            for (int b = 0; b < bearings; b++)
                strain_to(compound, rubber + b, observed + b, load + b, bearings);
            raise_peaks(bearings, 2, observed, peaks);
            raise_peaks(outputs, directions, observed + 2 * bearings, peaks + bearings);
        }
        for (int l = 0; l < used; l++) {
            int overstepped = 0;
            for (int b = 0; b < bearings; b++)
                overstepped |= !(rubber[b].longest.lane[l] <= compound->yield_strain);
            for (int k = 0; k < parts; k++)
                found[(size_t)(first + l) * parts + k] = overstepped ? NAN : sqrt(peaks[k].lane[l]);
        }
    }
    free(real);
    return 0;
}
