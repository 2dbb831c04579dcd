/* Calendar dates as people write them. A date is held as the number yyyymmdd, which sorts as days do. */
#ifndef FORMATS_DATE_H
#define FORMATS_DATE_H

#include <stdbool.h>
#include <stdint.h>

#define DATE_NONE INT32_MIN

typedef enum date_order { DATE_ORDER_UNKNOWN, DATE_DAY_FIRST, DATE_MONTH_FIRST } date_order;

/* Climate models and gridded weather often give every year the same length. */
typedef enum date_calendar {
    DATE_GREGORIAN,
    DATE_NO_LEAP,
    DATE_360_DAYS,
    DATE_ALL_LEAP,
    DATE_DAYMET, /* leap years lack 31 December */
    DATE_CALENDARS
} date_calendar;

/* What a text means in either order: the same date if it does not matter, DATE_NONE if no calendar has it. */
typedef struct date_readings {
    int32_t day_first, month_first;
} date_readings;

/* Takes 2003-01-31, 2003/1/31, 20030131, 31.01.2003, 31/01/2003, 1/31/2003, 31-Jan-2003 and "Friday, January
 * 31st, 2003", with or without a time of day, which it ignores. Returns NULL, or what is wrong. */
const char *date_parse(const char *text, date_readings *readings);
/* `day` counts from 1. DATE_NONE if the year has no such day. */
int32_t date_in_year(int year, int day, date_calendar calendar);

bool date_exists(int32_t date, date_calendar calendar);
int32_t date_next(int32_t date, date_calendar calendar);

typedef struct date_text {
    char text[40];
} date_text;

/* As 2003-01-31. */
date_text date_format(int32_t date);

#endif
