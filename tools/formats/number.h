/* Numbers as text, with a decimal point whatever the locale. */
#ifndef FORMATS_NUMBER_H
#define FORMATS_NUMBER_H

#include <stdbool.h>
#include <stdint.h>

/* The whole of `text` must be one decimal number, "nan" or "inf". One that overflows is refused. An
 * exponent may follow Fortran's D. */
bool number_parse(const char *text, double *value);
/* The whole of `text` must be digits that fit in 64 bits. */
bool number_parse_count(const char *text, uint64_t *value);
/* Whether `text` is like "1.234", for the mark '.': a fraction to some, and a thousand or more to others. */
bool number_may_group_thousands(const char *text, char mark);

typedef struct number_text {
    char text[32];
} number_text;

/* The fewest digits that read back as the same double: printf("%s", number_format(x).text). */
number_text number_format(double value);
/* The double of the fewest digits that becomes this float again: 0.2 for 0.2f. */
double number_shorten(float value);

#endif
