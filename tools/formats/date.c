#include "formats/date.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

static const char *const not_a_date = "is not a date; write it as 2003-01-31";

typedef struct part {
    int value;
    size_t digits; /* 0 for the name of a month */
} part;

static int month_length(int year, int month, date_calendar calendar) {
    static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    if (calendar == DATE_360_DAYS) return 30;
    bool leap = calendar == DATE_ALL_LEAP ||
                (calendar != DATE_NO_LEAP && year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
    return lengths[month - 1] + (leap && month == 2) - (leap && month == 12 && calendar == DATE_DAYMET);
}

static int32_t date_of(int year, int month, int day) {
    bool exists = month >= 1 && month <= 12 && day >= 1 &&
                  (day <= 30 || day <= month_length(year, month, DATE_GREGORIAN));
    return exists ? year * 10000 + month * 100 + day : DATE_NONE;
}

int32_t date_in_year(int year, int day, date_calendar calendar) {
    int month = 1;
    for (; month <= 12 && day > month_length(year, month, calendar); month++)
        day -= month_length(year, month, calendar);
    return date_of(year, month, day);
}

bool date_exists(int32_t date, date_calendar calendar) {
    return date % 100 <= month_length(date / 10000, date / 100 % 100, calendar);
}

int32_t date_next(int32_t date, date_calendar calendar) {
    if (date_exists(date + 1, calendar)) return date + 1;
    int year = date / 10000, month = date / 100 % 100;
    return month < 12 ? date_of(year, month + 1, 1) : date_of(year + 1, 1, 1);
}

date_text date_format(int32_t date) {
    date_text out;
    (void)snprintf(out.text, sizeof out.text, "%04d-%02d-%02d", date / 10000, date / 100 % 100, date % 100);
    return out;
}

/* The position, from 1, of the name that `word` spells or shortens; 0 if there is none. */
static int find_name(const char *word, size_t length, const char *const *names) {
    for (int i = 0; length >= 3 && names[i]; i++)
        if (strncasecmp(word, names[i], length) == 0) return i + 1;
    return 0;
}

static const char *skip_weekday(const char *text) {
    static const char *const weekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                           "friday", "saturday", "sunday",    NULL};
    size_t length = strspn(text, LETTERS);
    return find_name(text, length, weekdays) ? text + length : text;
}

static const char *skip_ordinal(const char *text) {
    static const char *const endings[] = {"st", "nd", "rd", "th"};
    for (size_t i = 0; i < 4 && strspn(text, LETTERS) == 2; i++)
        if (strncasecmp(text, endings[i], 2) == 0) return text + 2;
    return text;
}

/* Returns what follows the part, or NULL. */
static const char *read_part(const char *text, part *out) {
    static const char *const months[] = {"january",  "february", "march",  "april",     "may",
                                         "june",     "july",     "august", "september", "october",
                                         "november", "december", NULL};
    text += strspn(text, " ,-/.");
    *out = (part){.digits = strspn(text, DIGITS)};
    if (out->digits > 8) return NULL;
    for (size_t i = 0; i < out->digits; i++) out->value = out->value * 10 + (text[i] - '0');
    if (out->digits) return skip_ordinal(text + out->digits);
    size_t length = strspn(text, LETTERS);
    out->value = find_name(text, length, months);
    return out->value ? text + length : NULL;
}

static bool is_time_or_nothing(const char *text) {
    text += strspn(text, " ,.");
    if (!*text) return true;
    text += *text == 'T' || *text == 't';
    size_t hour = strspn(text, DIGITS);
    return hour >= 1 && hour <= 2 && text[hour] == ':' && !text[strspn(text, DIGITS ":.+- APMZUTCGapmzutcg")];
}

static date_readings either_way(int32_t date) {
    return (date_readings){date, date};
}

static const char *interpret(const part parts[3], bool dotted, date_readings *readings) {
    int first = parts[0].value;
    int second = parts[1].value;
    int third = parts[2].value;
    if (parts[1].digits > 2 || !parts[2].digits || (!parts[0].digits && !parts[1].digits)) return not_a_date;
    if (parts[0].digits == 4 && parts[2].digits <= 2) {
        *readings = either_way(date_of(first, second, third));
        return NULL;
    }
    if (parts[0].digits > 2) return not_a_date;
    if (parts[2].digits <= 2) return "does not say its century; write the year in four digits";
    if (parts[2].digits != 4) return not_a_date;
    *readings = (date_readings){date_of(third, second, first), date_of(third, first, second)};
    if (!parts[0].digits) {
        *readings = either_way(readings->month_first);
    } else if (!parts[1].digits || dotted) {
        *readings = either_way(readings->day_first);
    }
    return NULL;
}

const char *date_parse(const char *text, date_readings *readings) {
    part parts[3];
    const char *rest = read_part(skip_weekday(text), &parts[0]);
    if (!rest || *text == '-') return not_a_date;
    bool dotted = *rest == '.';
    if (parts[0].digits == 5) return "looks like a spreadsheet's day number; format the column as a date";
    if (parts[0].digits == 8) {
        int packed = parts[0].value;
        parts[0] = (part){packed / 10000, 4};
        parts[1] = (part){packed / 100 % 100, 2};
        parts[2] = (part){packed % 100, 2};
    } else {
        rest = read_part(rest, &parts[1]);
        if (rest) rest = read_part(rest, &parts[2]);
    }
    if (!rest || !is_time_or_nothing(rest)) return not_a_date;
    const char *wrong = interpret(parts, dotted, readings);
    if (wrong) return wrong;
    return readings->day_first == DATE_NONE && readings->month_first == DATE_NONE
               ? "is not a day of the calendar"
               : NULL;
}
