#include "formats/number.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"

bool number_parse_count(const char *text, uint64_t *value) {
    uint64_t sum = 0;
    if (!*text) return false;
    for (; *text; text++) {
        if (*text < '0' || *text > '9') return false;
        if (__builtin_mul_overflow(sum, 10, &sum) || __builtin_add_overflow(sum, *text - '0', &sum))
            return false;
    }
    *value = sum;
    return true;
}

bool number_parse(const char *text, double *value) {
    uint64_t whole = 0;
    if (number_parse_count(text, &whole)) {
        *value = (double)whole;
        return true;
    }
    /* strtod would skip blanks and take hexadecimal. */
    if (!*text || isspace((unsigned char)*text) || strpbrk(text, "xX")) return false;
    char copy[64];
    const char *exponent = strpbrk(text, "dD");
    if (exponent && snprintf(copy, sizeof copy, "%s", text) < (int)sizeof copy) {
        copy[exponent - text] = 'e';
        text = copy;
    }
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain) return false;
    char *end = NULL;
    errno = 0;
    *value = strtod_l(text, &end, plain);
    bool overflowed = errno == ERANGE && isinf(*value);
    freelocale(plain);
    return !*end && !overflowed;
}

bool number_may_group_thousands(const char *text, char mark) {
    text += *text == '-' || *text == '+';
    size_t lead = strspn(text, DIGITS);
    return lead >= 1 && lead <= 3 && *text != '0' && text[lead] == mark &&
           strspn(text + lead + 1, DIGITS) == 3 && !text[lead + 4];
}

number_text number_format(double value) {
    number_text out;
    if (fabs(value) < 1e15 && value == floor(value)) {
        (void)snprintf(out.text, sizeof out.text, "%" PRId64, (int64_t)value);
        return out;
    }
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    locale_t before = uselocale(plain);
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(out.text, sizeof out.text, "%.*g", digits, value);
        if (digits == 17 || strtod(out.text, NULL) == value) break;
    }
    uselocale(before);
    if (plain) freelocale(plain);
    return out;
}

double number_shorten(float value) {
    for (int digits = 6; digits <= 9; digits++) {
        char text[32];
        (void)snprintf(text, sizeof text, "%.*g", digits, (double)value);
        double shorter = strtod(text, NULL);
        if (fabs(shorter) <= FLT_MAX && (float)shorter == value) return shorter;
    }
    return value;
}
