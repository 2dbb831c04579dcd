#include "formats/csv_days.h"

#include "formats/number.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *option, *description;
} calendars[DATE_CALENDARS] = {
    [DATE_GREGORIAN] = {"standard", "the Gregorian calendar"},
    [DATE_NO_LEAP] = {"noleap", "a 365-day calendar, which has no 29 February"},
    [DATE_360_DAYS] = {"360_day", "a 360-day calendar, whose months all have 30 days"},
    [DATE_ALL_LEAP] = {"all_leap", "a 366-day calendar, which always has 29 February"},
    [DATE_DAYMET] = {"daymet", "Daymet's 365-day calendar, whose leap years have no 31 December"},
};

/* A table of floats writes the year as "1999.0". Gives -1 for anything but a whole number up to 9999. */
static int small_number(const char *field) {
    double value = 0;
    return number_parse(field, &value) && value >= 0 && value < 1e4 && value == floor(value) ? (int)value
                                                                                             : -1;
}

/* Reads a date that has a column for each part, and spells it in `text`. Returns NULL, or what is wrong. */
static const char *join_parts(const char *const *parts, size_t count, date_calendar calendar, date_text *text,
                              date_readings *readings) {
    int year = small_number(parts[0]), month = small_number(parts[1]), day = small_number(parts[count - 1]);
    (void)snprintf(text->text, sizeof text->text, "%.12s %.12s%s%.12s", parts[0], parts[1],
                   count == 3 ? " " : "", count == 3 ? parts[2] : "");
    if (year < 0 || day < 0 || (month < 0 && parts[1][0] < 'A')) return "is not a date";
    if (year < 100 && strspn(parts[0], "0123456789") < 4)
        return "does not say its century; write the year in four digits";
    if (count == 2) {
        readings->day_first = readings->month_first = date_in_year(year, day, calendar);
        return readings->day_first == DATE_NONE ? "is not a day of the calendar" : NULL;
    }
    char joined[64];
    (void)snprintf(joined, sizeof joined, "%04d-%.20s-%d", year,
                   month < 0 ? parts[1] : number_format(month).text, day);
    return date_parse(joined, readings);
}

bool csv_days_add(csv_days *days, const csv_header *header, const csv_record *record, uint64_t line) {
    const char *parts[3] = {"", "", ""};
    const char *text = "";
    for (size_t i = 0; i < header->date_field_count; i++)
        text = parts[i] = record->fields[header->date_fields[i]];
    dated_row *row = &days->rows[days->count++];
    row->line = line;
    /* Next to a year and a month, a column "day" may still hold the whole date. */
    bool in_parts = header->date_field_count == 2 || (header->date_field_count == 3 && strlen(text) < 8);
    if (csv_is_missing(text)) return csv_fail(days->source, line, "the date is missing");
    date_text joined;
    const char *wrong = in_parts ? join_parts(parts, header->date_field_count, days->schema->calendar,
                                              &joined, &row->readings)
                                 : date_parse(text, &row->readings);
    if (wrong) return csv_fail(days->source, line, "'%.40s' %s", in_parts ? joined.text : text, wrong);
    if (row->readings.month_first == DATE_NONE) {
        csv_sight(&days->only_day_first, line, text);
    } else if (row->readings.day_first == DATE_NONE) {
        csv_sight(&days->only_month_first, line, text);
    } else if (row->readings.day_first != row->readings.month_first) {
        csv_sight(&days->either_order, line, text);
    }
    return true;
}

static bool settle_order(csv_days *in) {
    const csv_sighting *days = &in->only_day_first;
    const csv_sighting *months = &in->only_month_first;
    date_order given = in->schema->order;
    if (days->line && months->line)
        return csv_fail(in->source, days->line > months->line ? days->line : months->line,
                        "'%s' has the day first, but '%s' the month", days->text, months->text);
    const csv_sighting *contrary = given == DATE_DAY_FIRST ? months : days;
    if (given && contrary->line)
        return csv_fail(in->source, contrary->line, "'%s' is not in the order that --date-order gives",
                        contrary->text);
    in->month_first = months->line || given == DATE_MONTH_FIRST;
    if (given || days->line || months->line || !in->either_order.line) return true;
    return csv_fail(in->source, in->either_order.line,
                    "'%s' may have the day or the month first; give --date-order, or write it as 2003-01-31",
                    in->either_order.text);
}

static int32_t date_at(const csv_days *days, size_t row) {
    return days->month_first ? days->rows[row].readings.month_first : days->rows[row].readings.day_first;
}

/* The first row whose date the calendar lacks or does not put next; the count if there is none. */
static size_t find_break(const csv_days *days, date_calendar calendar) {
    for (size_t row = 0; row < days->count; row++) {
        if (!date_exists(date_at(days, row), calendar)) return row;
        if (row == 0) continue;
        int32_t earlier = date_at(days, days->newest_first ? row : row - 1);
        if (date_next(earlier, calendar) != date_at(days, days->newest_first ? row - 1 : row)) return row;
    }
    return days->count;
}

static bool refuse_break(const csv_days *days, size_t row) {
    date_calendar other = 0;
    while (other < DATE_CALENDARS && find_break(days, other) < days->count) other++;
    char advice[160] = "";
    if (other < DATE_CALENDARS)
        (void)snprintf(advice, sizeof advice, "; if the file is in %s, give --calendar %s",
                       calendars[other].description, calendars[other].option);
    uint64_t line = days->rows[row].line;
    int32_t date = date_at(days, row);
    if (!date_exists(date, days->schema->calendar))
        return csv_fail(days->source, line, "'%s' is not a day of the calendar%s", date_format(date).text,
                        advice);
    int32_t before = date_at(days, row - 1);
    const char *what = *advice ? "a day is skipped" : "there is a gap";
    if ((date < before) != days->newest_first) what = "the dates are out of order";
    return csv_fail(days->source, line, "%s: %s follows %s, and each day needs one row%s",
                    date == before ? "a date is repeated" : what, date_format(date).text,
                    date_format(before).text, advice);
}

bool csv_days_check(csv_days *days, int32_t *first) {
    if (!settle_order(days)) return false;
    size_t last = days->count - 1;
    days->newest_first =
        last > 0 && date_at(days, 1) < date_at(days, 0) && date_at(days, last) < date_at(days, 0);
    *first = date_at(days, days->newest_first ? last : 0);
    size_t row = find_break(days, days->schema->calendar);
    return row == days->count || refuse_break(days, row);
}
