/* Calendar dates as people write them. A day is counted from 1970-01-01, in the Gregorian calendar. */
#ifndef FORMATS_DATE_H
#define FORMATS_DATE_H

#include <stdint.h>

#define DATE_NONE INT32_MIN

typedef enum date_order { DATE_ORDER_UNKNOWN, DATE_DAY_FIRST, DATE_MONTH_FIRST } date_order;

/* What a text means in either order: the same day if it does not matter, DATE_NONE if there is no such. */
typedef struct date_readings {
    int32_t day_first, month_first;
} date_readings;

/* Takes 2003-01-31, 2003/1/31, 20030131, 31.01.2003, 31/01/2003, 1/31/2003, 31-Jan-2003 and "Friday, January
 * 31st, 2003", with or without a time of day, which it ignores. Returns NULL, or what is wrong. */
const char *date_parse(const char *text, date_readings *readings);

typedef struct date_text {
    char text[40];
} date_text;

/* As 2003-01-31. */
date_text date_format(int32_t day);

#endif
