#include "formats/pattern.h"

#include <criterion/criterion.h>

#include <stdlib.h>
#include <string.h>

#define GLIDER "x = 3, y = 3, rule = B3/S23\nbo$2bo$3o!\n"

static bool load(const char *text, pattern *cells, problem *fault) {
    text_reader *reader = text_open_memory("sample", text, strlen(text), fault);
    cr_assert_not_null(reader);
    bool read = pattern_read(reader, cells);
    text_close(reader);
    return read;
}

static void expect_rle(const char *text, const char *expected) {
    pattern cells;
    problem fault = {0};
    cr_assert(load(text, &cells, &fault), "%s\n%s", text, fault.text);
    cr_assert(pattern_place(&cells));
    char written[256] = "";
    FILE *file = fmemopen(written, sizeof written, "w");
    pattern_write_rle(file, &cells);
    (void)fclose(file);
    cr_expect_str_eq(written, expected, "%s\ngave\n%s", text, written);
    free(cells.runs);
}

static void expect_refusal(const char *text, const char *words) {
    pattern cells;
    problem fault = {0};
    cr_expect_not(load(text, &cells, &fault), "%s", text);
    cr_expect_not_null(strstr(fault.text, words), "'%s' lacks '%s'", fault.text, words);
    free(cells.runs);
}

Test(pattern, every_spelling_of_a_glider) {
    static const char *const spellings[] = {
        GLIDER,
        "#C wow!\n\n#N glider\nx=3,y=3\nbob$bbo$ooo!x = 9, y = 9\nzzz",
        "bo$2bo$3o!",
        "x = 3, y = 3, rule = Conway's Life\nbx$2by$2pw!",
        "x = 1, y = 1, rule = 23/3\rb\ro$2\r#C inside\rbo$3o\r!",
        "x = 3, y = 3, rule = b3s23\n.A$2.A$3A",
        "X = 3, Y = 3, RULE = S23/B3\nBO$2BO$3O!",
        "#r 23/3\n#R -22 -57\nbo$2bo$3o!",
        "!Name: Glider\n!\n.O\n..O\nOOO\n",
        "\n  .o.\n  ..o\n  ooo",
        "#Life 1.05\n#D a glider\n#N\n#P 0 1\n..*\n***\n#P\n.*\n",
        "#Life 1.06\n2 2\n1 0\n2\t1\n0 2\n1 2\n",
    };
    for (size_t i = 0; i < sizeof spellings / sizeof spellings[0]; i++)
        expect_rle(spellings[i], "#CXRLE Pos=0,0\n" GLIDER);
}

Test(pattern, keeps_positions_empty_rows_and_rules) {
    expect_rle("#CXRLE Pos=-5,7 Gen=3\nx = 1, y = 4, rule = S245/B368\no$$$1\n2o!",
               "#CXRLE Pos=-5,7\nx = 12, y = 4, rule = B368/S245\no3$12o!\n");
    expect_rle("O\n\nO\n", "#CXRLE Pos=0,0\nx = 1, y = 3, rule = B3/S23\no2$o!\n");
    expect_rle("#Life 1.05\n#R B234\n#P -1 -2\n*\n.\n*\n",
               "#CXRLE Pos=-1,-2\nx = 1, y = 3, rule = B234/S\no2$o!\n");
    expect_rle("x = 0, y = 0\n!", "#CXRLE Pos=0,0\nx = 0, y = 0, rule = B3/S23\n!\n");
}

Test(pattern, rules_go_by_their_names_too) {
    static const char *const names[][2] = {
        {"HighLife", "B36/S23"},     {"highlife:T8,6", "B36/S23:T8,6"},
        {"Seeds", "B2/S"},           {"Day & Night", "B3678/S34678"},
        {"3-4 Life", "B34/S34"},     {"Life_without_Death", "B3/S012345678"},
        {"LIFE :P4", "B3/S23:P4,4"},
    };
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        life_rule rule;
        cr_assert_null(rule_parse(names[i][0], &rule), "%s", names[i][0]);
        cr_expect_str_eq(rule_format(&rule).text, names[i][1]);
    }
    expect_rle("#r HighLife\no!", "#CXRLE Pos=0,0\nx = 1, y = 1, rule = B36/S23\no!\n");
}

Test(pattern, the_letter_that_golly_skips_is_alive_with_one_warning) {
    pattern cells;
    problem fault = {0};
    cr_assert(load("x = 3, y = 2\n2z$\nz!", &cells, &fault));
    cr_expect_eq(cells.cells, 3);
    cr_expect_str_eq(fault.warnings, "sample, line 2: 'z' is read as a live cell, although Golly skips it\n");
    free(cells.runs);
}

Test(pattern, lies_on_a_bounded_grid_as_in_golly) {
    expect_rle("x = 3, y = 1, rule = B3/S23:P8,5\n3o!",
               "#CXRLE Pos=-1,0\nx = 3, y = 1, rule = B3/S23:P8,5\n3o!\n");
    expect_rle("#CXRLE Pos=90,2\nx = 3, y = 1, rule = B3/S23:T8\n3o!",
               "#CXRLE Pos=-1,2\nx = 3, y = 1, rule = B3/S23:T8,8\n3o!\n");
    pattern cells;
    problem fault = {0};
    cr_assert(load("x = 3, y = 1, rule = B3/S23:P2,2\n3o!", &cells, &fault));
    cr_expect_not(pattern_place(&cells));
    free(cells.runs);
}

Test(pattern, other_rules_are_refused_by_name) {
    static const char *const rules[] = {
        "B013568/S01",
        "B2-a/S12",
        "B3_S23-a4ei6",
        "345/3/6",
        "R5,C0,M1,S34..58,B34..45,NM",
        "LifeHistory:K40*,20",
        "Langtons-Loops",
        "B2/S34H",
        "B3/S23:K40*,20",
        "B3/S23:C9,9",
        "B3/S23:S9",
        "B3/S23:T30+7,20",
        "B39/S2",
        "B3/S23:T99999999999999999999,1",
        "B3/S23:T",
        "Banks-I",
        "HighLifeHistory",
        "High",
        "AntiLife",
    };
    for (size_t i = 0; i < sizeof rules / sizeof rules[0]; i++) {
        char text[128];
        char words[128];
        (void)snprintf(text, sizeof text, "#C\nx = 1, y = 1, rule = %s\no!", rules[i]);
        (void)snprintf(words, sizeof words, "line 2: rule '%s'", rules[i]);
        expect_refusal(text, words);
    }
}

Test(pattern, damage_and_absurd_sizes_are_refused) {
    expect_refusal("", "no pattern");
    expect_refusal("[M2] (golly 3.3)\n", "Macrocell");
    expect_refusal("#MCell 4.00\n#L A\n", "MCell");
    expect_refusal("#Life 1.04\n", "Life 1.04");
    expect_refusal("x = 3, y = 3\nbo$2bo$", "truncated");
    expect_refusal("x = 3, y = 3\nbo$2bo$3", "truncated");
    expect_refusal("x = 3, y = 3\nbo$2bk!", "line 2: unexpected 'k'");
    expect_refusal("x = 3, y = 3\n.A$pA!", "line 2: 'pA' stands for a further state");
    expect_refusal("x = 3, y = 3\n.A$B!", "further states");
    expect_refusal("x = 3 3\no!", "header");
    expect_refusal("0o!", "count of 0");
    expect_refusal("99999999999999999999999o!", "run count is too large");
    expect_refusal("60000000o!", "run of 60000000 live cells");
    expect_refusal("9000000o$9000000o!", "too large");
    expect_refusal("60000000b60000000bo!", "too large");
    expect_refusal("60000000$60000000$o!", "too large");
    expect_refusal("#Life 1.06\n1 99999999999999999999\n", "too large");
    expect_refusal("#Life 1.06\n1 2 3\n", "line 2: expected just x and y");
    expect_refusal("!\n.O\n  O\n", "line 3: the row is indented");
    expect_refusal("!\n.X\n", "line 2: unexpected 'X'");
}
