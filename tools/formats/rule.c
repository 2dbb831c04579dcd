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
    if (strncasecmp(*text, "life", 4) == 0) {
        *text += 4;
        *rule = RULE_CONWAY;
        return true;
    }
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
    bool read = read_transitions(&text, rule);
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
