#include "formats/rule.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { NEIGHBOURS = 8 };

static bool accept(const char **text, const char *any_of) {
    *text += strspn(*text, " \t");
    if (!**text || !strchr(any_of, **text)) return false;
    ++*text;
    return true;
}

static uint16_t read_counts(const char **text) {
    unsigned counts = 0;
    for (; **text >= '0' && **text <= '0' + NEIGHBOURS; ++*text) counts |= 1U << (**text - '0');
    return (uint16_t)counts;
}

static bool read_transitions(const char **text, life_rule *rule) {
    if (accept(text, "Bb")) {
        rule->birth = read_counts(text);
        bool separated = accept(text, "/_");
        if (accept(text, "Ss") || separated) rule->survival = read_counts(text);
        return true;
    }
    bool lettered = accept(text, "Ss");
    rule->survival = read_counts(text);
    bool separated = accept(text, "/_");
    lettered |= accept(text, "Bb");
    rule->birth = read_counts(text);
    return lettered || separated;
}

/* Whether the text up to its grid is `name`, but for case, blanks and punctuation. */
static bool spells(const char *text, const char *name) {
    for (;; text++, name++) {
        text += strspn(text, " \t-_'");
        if (!*text || *text == ':') return !*name;
        if (strncasecmp(text, name, 1) != 0) return false;
    }
}

/* The B/S form of a rule's name, or NULL. */
static const char *find_named(const char *text) {
    static const char *const rules[][2] = {
        {"life", "B3/S23"},
        {"conway", "B3/S23"},
        {"conwayslife", "B3/S23"},
        {"2x2", "B36/S125"},
        {"34life", "B34/S34"},
        {"amoeba", "B357/S1358"},
        {"anneal", "B4678/S35678"},
        {"antilife", "B0123478/S01234678"},
        {"assimilation", "B345/S4567"},
        {"coagulations", "B378/S235678"},
        {"coral", "B3/S45678"},
        {"day&night", "B3678/S34678"},
        {"dayandnight", "B3678/S34678"},
        {"diamoeba", "B35678/S5678"},
        {"drylife", "B37/S23"},
        {"eightlife", "B3/S238"},
        {"flock", "B3/S12"},
        {"fredkin", "B1357/S02468"},
        {"gnarl", "B1/S1"},
        {"highlife", "B36/S23"},
        {"honeylife", "B38/S238"},
        {"lifewithoutdeath", "B3/S012345678"},
        {"livefreeordie", "B2/S0"},
        {"longlife", "B345/S5"},
        {"maze", "B3/S12345"},
        {"mazectric", "B3/S1234"},
        {"morley", "B368/S245"},
        {"move", "B368/S245"},
        {"pedestrianlife", "B38/S23"},
        {"persianrug", "B234/S"},
        {"plowworld", "B378/S012345678"},
        {"pseudolife", "B357/S238"},
        {"replicator", "B1357/S1357"},
        {"seeds", "B2/S"},
        {"serviettes", "B234/S"},
        {"stains", "B3678/S235678"},
        {"walledcities", "B45678/S2345"},
    };
    for (size_t i = 0; i < sizeof rules / sizeof rules[0]; i++)
        if (spells(text, rules[i][0])) return rules[i][1];
    return NULL;
}

static bool read_side(const char **text, uint64_t *side) {
    *text += strspn(*text, " \t");
    const char *start = *text;
    for (*side = 0; **text >= '0' && **text <= '9' && *side <= RULE_MAX_SIDE; ++*text)
        *side = *side * 10 + (uint64_t)(**text - '0');
    return *text > start;
}

static const char *read_grid(const char *text, life_rule *rule) {
    if (accept(&text, "Kk")) return "a Klein bottle is not supported, only a torus (:T) or walls (:P)";
    if (accept(&text, "Cc")) return "a cross-surface is not supported, only a torus (:T) or walls (:P)";
    if (accept(&text, "Ss")) return "a sphere is not supported, only a torus (:T) or walls (:P)";
    rule->has_grid = true;
    rule->torus = accept(&text, "Tt");
    bool read = (rule->torus || accept(&text, "Pp")) && read_side(&text, &rule->side[0]);
    rule->side[1] = rule->side[0];
    if (read && accept(&text, ",")) read = read_side(&text, &rule->side[1]);
    if (rule->side[0] > RULE_MAX_SIDE || rule->side[1] > RULE_MAX_SIDE)
        return "the grid is too large: the limit is 2000000000 cells a side";
    if (read && accept(&text, "+-")) return "shifted edges are not supported";
    return read && !*text ? NULL : "the grid must read :Twidth,height or :Pwidth,height";
}

const char *rule_parse(const char *text, life_rule *rule) {
    *rule = (life_rule){0};
    const char *named = find_named(text);
    if (named) text += strcspn(text, ":");
    bool read = read_transitions(named ? &named : &text, rule);
    bool has_grid = accept(&text, ":");
    if (!read || (!has_grid && *text))
        return "only two-state B/S rules on the eight neighbours are supported";
    if (rule->birth & 1) return "rules with B0 are not supported";
    return has_grid ? read_grid(text, rule) : NULL;
}

static char *put_counts(char *text, char letter, unsigned counts) {
    *text++ = letter;
    for (int n = 0; n <= NEIGHBOURS; n++)
        if (counts >> n & 1) *text++ = (char)('0' + n);
    return text;
}

rule_text rule_format(const life_rule *rule) {
    rule_text out = {""};
    char *end = put_counts(out.text, 'B', rule->birth);
    *end++ = '/';
    end = put_counts(end, 'S', rule->survival);
    if (rule->side[0] || rule->side[1])
        (void)snprintf(end, sizeof out.text - (size_t)(end - out.text), ":%c%" PRIu64 ",%" PRIu64,
                       rule->torus ? 'T' : 'P', rule->side[0], rule->side[1]);
    return out;
}
