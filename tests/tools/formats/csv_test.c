#include "formats/csv.h"

#include <criterion/criterion.h>

#include <stdlib.h>
#include <string.h>
#include <time.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define HEADER "date,precip,pet\n"

static const csv_column columns[] = {{"precip|p|rain", "mm|mmd1", 0, 5000, 0, 500},
                                     {"pet|e", "mm", 0, 99, 1, 0}};

static bool load(const char *bytes, size_t size, date_order order, csv_table *table, problem *fault) {
    return csv_read_memory("w.csv", bytes, size, &(csv_schema){columns, 2, true, order, DATE_GREGORIAN},
                           table, fault);
}

static void expect_clean(const char *bytes, size_t size) {
    static const double clean[] = {2.5, 0.3, 0, 1.125};
    problem fault = {0};
    csv_table table;
    cr_assert(load(bytes, size, DATE_ORDER_UNKNOWN, &table, &fault), "%s\n%s", bytes, fault.text);
    cr_assert_eq(table.rows, 2, "%s", bytes);
    cr_expect_str_empty(fault.warnings);
    cr_expect_str_eq(date_format(table.first_date).text, "2003-01-31", "%s", bytes);
    for (size_t i = 0; i < COUNT(clean); i++) cr_expect_eq(table.values[i], clean[i], "%s", bytes);
    free(table.values);
}

Test(csv, every_spelling_gives_the_clean_values) {
    static const char *const files[] = {
        HEADER "2003-01-31,2.5,0.3\n2003-02-01,0,1.125\n",
        "\xef\xbb\xbf"
        "DATE,Precip,PET\r\n2003-01-31,2.5,0.3\r\n2003-02-01,0,1.125",
        "date;precip;pet\r31.01.2003;2,5;0,3\r1.2.2003;0;1,125\r",
        "sep=;\ndate;precip;pet;\n2003/1/31;2.5;.3;\n2003/2/1;0;1.125;\n",
        "pet\tflow\tdate\train\n0.3\t\t20030131\t2.5\n1.125\t7\t20030201\t0\n",
        "Date, precip and pet of \"the\" Orge, 2003\n\n,,\n" HEADER
        ",,\n\n1/31/2003,2.5,0.3\n# note\n2/1/2003,0,1.125\n,,\n",
        "\"\",\"date\",\"P (mm)\",\"pet_mm\",note\n1,\"31/01/2003\",\"2,5\",\"0,3\",\"a "
        "\"\"b\"\",\nc\"\n2,01/02/2003,0,\"1,125\",\n",
        "date  precip\tpet\n 31-Jan-2003  25e-1 +0.3\n 1-FEB-2003   0 1.125 \n",
        HEADER "\"Friday, January 31st, 2003\", 2.5 ,0.3\n1 Feb. 2003,0,1.125\n",
        HEADER "2003-01-31T00:00:00Z,2.5,0.3\n2003-02-01 12:00 AM,0,1.125,\n",
        "date|p|precip|pet\n2003-02-01|1013|0|1.125\n2003-01-31|1009|2.5|0.3\n",
        "year,month,day,precip,pet\n2003,1,31,2.5,0.3\n2003,2,1,0,1.125\n",
        "Day,Mnth,Yr,time,precip,pet\n31.0,Jan,2003.0,12:00,2.5,0.3\n01,02,2003,12:00,0,1.125\n",
        "YEAR MO DY P E\n2003 1 31 2.5 0.3\n2003 2 1 0 1.125\n",
        "year,doy,precip,pet\n2003,31,2.5,0.3\n2003,32,0,1.125\n",
        "year,month,day,precip,pet\n2003,1,2003-01-31,2.5,0.3\n2003,2,2003-02-01,0,1.125\n",
        "year,month,day,date,precip,pet\n,,,2003-01-31,2.5,0.3\n,,,2003-02-01,0,1.125\n",
        ",precip,pet\n2003-01-31,2.5,0.3\n2003-02-01,0,1.125\n",
        ",year,month,day,precip,pet\n0,2003,1,31,2.5,0.3\n1,2003,2,1,0,1.125\n",
        "Unnamed: 0,precip,pet\n2003-01-31,2.5D0,3.0d-01\n2003-02-01,0,1.125\n",
        HEADER "yyyy-mm-dd,[mm d\342\201\273\302\271],(mm)\n2003-01-31,2.5,0.3\n2003-02-01,0,1.125\n",
        HEADER ",mm\n,-,-\n2003-01-31,2.5,0.3\n2003-02-01,0,1.125\n",
    };
    for (size_t i = 0; i < COUNT(files); i++) expect_clean(files[i], strlen(files[i]));

    char wide[256] = "\xff\xfe";
    size_t length = strlen(files[0]);
    for (size_t i = 0; i < length; i++) wide[2 + 2 * i] = files[0][i];
    expect_clean(wide, 2 + 2 * length);
}

Test(csv, what_is_wrong_or_ambiguous_is_refused_with_its_line) {
    static const char *const cases[][2] = {
        {"", "line 1: found no header; it should read date,precip,pet"},
        {"title\ndate,precip\n", "line 2: the header has no column named pet"},
        {"date,precip (in),pet\n", "line 1: the column 'precip (in)' has a unit other than mm"},
        {"date,p,rain,pet\n", "line 1: the columns 'p' and 'rain' could both be precip"},
        {HEADER "\n", "line 1: no rows"},
        {HEADER "2003-01-01,1,1\n\n2003-01-03,1,1\n",
         "line 4: there is a gap: 2003-01-03 follows 2003-01-01"},
        {HEADER "2003-01-01,1,1\n2003-01-01,1,1\n", "line 3: a date is repeated"},
        {HEADER "2003-01-01,1,1\n2003-01-02,1,1\n2003-01-01,1,1\n", "line 4: the dates are out of order"},
        {HEADER "2003-01-01,,1\n", "line 2: the value of precip is missing"},
        {HEADER "2003-01-01,1,NA\n", "line 2: the value of pet is missing"},
        {HEADER "#N/A,1,1\n", "line 2: the date is missing"},
        {HEADER "2003-01-01,1\n", "line 2: a value is missing"},
        {HEADER "2003-01-01,-9999,1\n", "line 2: precip is -9999, but must be from 0 to 5000"},
        {HEADER "2003-01-01,1 mm,1\n", "line 2: precip is '1 mm', which is not a plain number"},
        {HEADER "2003-01-01,2,5,0,3\n", "line 2: the row has 5 fields, the header 3; a decimal comma"},
        {"date,precip,pet,note\n2003-01-01,1,1,\n2003-01-02,2,5,3,\n", "line 3: the row has 5 fields"},
        {HEADER "2003-01-01,\"1,234\",0.5\n", "line 2: '1,234' may have decimals or thousands"},
        {"date;precip;pet\n2003-01-01;1.234;0,5\n", "line 2: '1.234' may have decimals or thousands"},
        {HEADER "2003-01-01,\"1,1\n2003-01-02,1,1\n", "line 2: a quote is never closed"},
        {HEADER "2003-01-01,\"1\"2,1\n", "line 2: text follows a closing quote"},
        {HEADER "01/02/2003,1,1\n", "line 2: '01/02/2003' may have the day or the month first"},
        {HEADER "13/01/2003,1,1\n01/14/2003,1,1\n", "line 3: '13/01/2003' has the day first"},
        {HEADER "31/01/03,1,1\n", "line 2: '31/01/03' does not say its century"},
        {HEADER "37622,1,1\n", "line 2: '37622' looks like a spreadsheet's day number"},
        {HEADER "1900-02-29,1,1\n", "line 2: '1900-02-29' is not a day of the calendar"},
        {HEADER "2003-01-01 to 2003-01-07,1,1\n", "is not a date"},
        {HEADER ",in,mm\n2003-01-01,1,1\n", "line 2: precip is in 'in', a unit other than mm"},
        {HEADER "2003-01-01,-,-\n2003-01-02,1,1\n", "line 2: the value of precip is missing"},
        {HEADER ",1,1\n2003-01-02,1,1\n", "line 2: the date is missing"},
        {HEADER "2003-01-01,1,1\n,mm,mm\n", "line 3: the date is missing"},
        {HEADER "2003-01-01,1,-1\n", "line 2: pet is -1, but must be from 0"},
        {HEADER "2003-01-01,1 23,1\n", "line 2: precip is '1 23'"},
        {"precip,pet\n1,1\n", "line 1: the header has no column named date"},
        {"year,month,day,p,e\n03,1,2,1,1\n", "line 2: '03 1 2' does not say its century"},
        {"year,month,day,p,e\n2003,-1,2,1,1\n", "line 2: '2003 -1 2' is not a date"},
        {"year,month,day,p,e\n2003,13,2,1,1\n", "line 2: '2003 13 2' is not a day of the calendar"},
        {"year,doy,p,e\n2003,366,1,1\n", "line 2: '2003 366' is not a day of the calendar"},
        {HEADER "2004-02-28,1,1\n2004-03-01,1,1\n2004-03-03,1,1\n", "line 3: there is a gap"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        problem fault = {0};
        csv_table table;
        cr_expect_not(load(cases[i][0], strlen(cases[i][0]), DATE_ORDER_UNKNOWN, &table, &fault), "%s",
                      cases[i][0]);
        cr_expect(strstr(fault.text, cases[i][1]), "expected %s\ngot %s", cases[i][1], fault.text);
        cr_expect_null(table.values);
    }
}

Test(csv, a_given_order_settles_dates_but_cannot_contradict_them) {
    static const char open[] = HEADER "01/02/2003,1,1\n";
    static const char plain[] = HEADER "13/02/2003,1,1\n";
    static const char *const days[] = {[DATE_DAY_FIRST] = "2003-02-01", [DATE_MONTH_FIRST] = "2003-01-02"};
    problem fault = {0};
    csv_table table;
    for (date_order order = DATE_DAY_FIRST; order <= DATE_MONTH_FIRST; order++) {
        cr_assert(load(open, strlen(open), order, &table, &fault));
        cr_expect_str_eq(date_format(table.first_date).text, days[order]);
        free(table.values);
    }
    cr_expect_not(load(plain, strlen(plain), DATE_MONTH_FIRST, &table, &fault));
    cr_expect(strstr(fault.text, "--date-order"), "%s", fault.text);
}

Test(csv, another_calendar_is_named_and_then_read) {
    static const struct {
        date_calendar calendar;
        const char *file, *advice;
        int32_t first, third;
    } cases[] = {
        {DATE_NO_LEAP, HEADER "2048-02-27,1,1\n2048-02-28,1,1\n2048-03-01,1,1\n", "--calendar noleap",
         20480227, 20480301},
        {DATE_NO_LEAP, HEADER "2.3.2000,1,1\n1.3.2000,1,1\n28.2.2000,1,1\n", "365-day calendar", 20000228,
         20000302},
        {DATE_360_DAYS, HEADER "2001-02-29,1,1\n2001-02-30,1,1\n2001-03-01,1,1\n", "--calendar 360_day",
         20010229, 20010301},
        {DATE_360_DAYS, HEADER "2001-12-29,1,1\n2001-12-30,1,1\n2002-01-01,1,1\n", "--calendar 360_day",
         20011229, 20020101},
        {DATE_ALL_LEAP, HEADER "2100-02-28,1,1\n2100-02-29,1,1\n2100-03-01,1,1\n", "--calendar all_leap",
         21000228, 21000301},
        {DATE_DAYMET, "year,yday,p,e\n2004,364,1,1\n2004,365,1,1\n2005,1,1,1\n", "--calendar", 20041229,
         20050101},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *file = cases[i].file;
        date_calendar calendar = cases[i].calendar;
        problem fault = {0};
        csv_table table;
        cr_expect_not(load(file, strlen(file), DATE_ORDER_UNKNOWN, &table, &fault));
        cr_expect(strstr(fault.text, cases[i].advice), "%s", fault.text);
        csv_schema schema = {columns, 2, true, DATE_ORDER_UNKNOWN, calendar};
        cr_assert(csv_read_memory("w.csv", file, strlen(file), &schema, &table, &fault), "%s", file);
        cr_expect_eq(table.first_date, cases[i].first);
        cr_expect_eq(date_next(date_next(table.first_date, calendar), calendar), cases[i].third);
        free(table.values);
    }
}

Test(csv, the_gregorian_calendar_is_that_of_the_c_library) {
    int32_t date = 19700101;
    for (time_t day = 0; day < 146097; day++, date = date_next(date, DATE_GREGORIAN)) {
        struct tm parts;
        gmtime_r(&(time_t){day * 86400}, &parts);
        cr_assert_eq(date, (parts.tm_year + 1900) * 10000 + (parts.tm_mon + 1) * 100 + parts.tm_mday);
        cr_assert_eq(date, date_in_year(parts.tm_year + 1900, parts.tm_yday + 1, DATE_GREGORIAN));
    }
}

Test(csv, odd_values_are_taken_with_one_warning_for_each_kind) {
    static const char file[] =
        HEADER "2003-01-01,500,-0.02\n2003-01-02,999.9,0\n2003-01-03,1\302\240200,-0.9\n";
    static const double values[] = {500, 0, 999.9, 0, 1200, 0};
    problem fault = {0};
    csv_table table;
    cr_assert(load(file, strlen(file), DATE_ORDER_UNKNOWN, &table, &fault), "%s", fault.text);
    for (size_t i = 0; i < COUNT(values); i++) cr_expect_eq(table.values[i], values[i]);
    cr_expect_str_eq(fault.warnings,
                     "w.csv, line 3: precip is 999.9, which is used, but beyond 500 may stand for a "
                     "missing value. Likewise line 4\n"
                     "w.csv, line 2: pet is -0.02, which is taken as 0. Likewise line 4\n");
    free(table.values);
}

Test(csv, an_endless_quote_or_row_is_refused) {
    enum { SIZE = 2 << 20 };
    static const char *const cases[][3] = {{"\"", "\n", "closing quote"},
                                           {"", ",", "more than 16384 fields"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        char *file = malloc(SIZE);
        cr_assert(file);
        for (size_t at = 0; at < SIZE; at++) file[at] = (char)(at % 2 ? cases[i][1][0] : '1');
        char *end = stpcpy(stpcpy(file, HEADER), cases[i][0]);
        *end = '1';
        problem fault = {0};
        csv_table table;
        cr_expect_not(load(file, SIZE, DATE_ORDER_UNKNOWN, &table, &fault));
        cr_expect(strstr(fault.text, cases[i][2]), "%s", fault.text);
        free(file);
    }
}
