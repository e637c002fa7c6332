#include "hmi/ctl/probe/sample.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/lines/registers.h"
#include "common/text/json.h"
#include "common/text/number.h"
#include "hmi/ctl/text_table.h"

/* A live value moves between a look at the display and the read. */
#define TOLERANCE 0.02

enum {
    ORDER_COUNT = ORDER_DCBA + 1,
    MATCHES_SHOWN = 8
};

struct view {
    int address;
    enum channel_type type;
    enum order order;
    int power;    /* of ten, for a match */
    double doubt; /* of a match */
    double value;
    char text[NUMBER_SIZE];
};

/* In one register there are no words to reverse. */
static bool is_distinct(enum channel_type type, enum order order)
{
    return registers_width(type) > 1 || !(order & ORDER_CDAB);
}

/* False if a register is missing or the content means nothing in that type. */
static bool look(const struct sample *sample, struct view *view)
{
    int offset = view->address - sample->first;
    for (int i = 0; i < registers_width(view->type); i++)
        if (offset + i >= sample->count || !sample->present[offset + i])
            return false;

    struct reading reading;
    registers_decode(view->type, view->order, sample->bytes + 2 * offset, &reading);
    view->value = cell_as_real(reading.kind, reading.raw);
    cell_print(reading.kind, reading.raw, view->text);
    return !reading.failure;
}

static void put_view(const struct view *view, struct buffer *out)
{
    json_begin(out, NULL, '{');
    json_put_number(out, "address", view->address);
    json_put_text(out, "type", type_names[view->type]);
    json_put_text(out, "order", order_names[view->order]);
    json_put_literal(out, "value", isfinite(view->value) ? view->text : "null");
}

typedef void view_visitor(const struct view *view, void *context);

static void each_view(const struct sample *sample, view_visitor *visit, void *context)
{
    bool bits = registers_hold_bits(sample->table);
    for (int address = sample->first; address < sample->first + sample->count; address++) {
        for (enum channel_type type = 0; type < (bits ? TYPE_INT16 : TYPE_STRING); type++) {
            for (int order = 0; order < (bits ? 1 : ORDER_COUNT); order++) {
                struct view view = {.address = address, .type = type, .order = (enum order)order};
                if (is_distinct(type, view.order) && look(sample, &view))
                    visit(&view, context);
            }
        }
    }
}

static void put_json_line(const struct view *view, void *out)
{
    put_view(view, out);
    buffer_add_text(out, "}\n");
}

static void print_registers(const struct sample *sample, struct buffer *out)
{
    bool bits = registers_hold_bits(sample->table);
    struct text_table table;
    text_table_begin(&table, bits ? ">ADDRESS|>VALUE" : ">ADDRESS|>FROM 1|HEX|TEXT");
    for (int i = 0; i < sample->count; i++) {
        const uint8_t *bytes = sample->bytes + 2 * i;
        text_table_cell(&table, "%d", sample->first + i);
        if (!bits)
            text_table_cell(&table, "%d", sample->first + i + 1);
        if (!sample->present[i])
            text_table_cell(&table, "refused");
        else if (bits)
            text_table_cell(&table, "%d", bytes[1]);
        else
            text_table_cell(&table, "0x%02X%02X", bytes[0], bytes[1]);
        if (!bits)
            text_table_cell(&table, "%c%c", bytes[0] >= ' ' && bytes[0] <= '~' ? bytes[0] : '.',
                            bytes[1] >= ' ' && bytes[1] <= '~' ? bytes[1] : '.');
    }
    text_table_end(&table, out);
}

static void print_type(const struct sample *sample, enum channel_type type, struct buffer *out)
{
    struct text_table table;
    char titles[64];
    snprintf(titles, sizeof titles, ">%s|>ABCD|>CDAB|>BADC|>DCBA", type_names[type]);
    text_table_begin(&table, titles);

    for (int address = sample->first; address < sample->first + sample->count; address++) {
        struct view views[ORDER_COUNT];
        bool valid[ORDER_COUNT], any = false;
        for (int order = 0; order < ORDER_COUNT; order++) {
            views[order] =
                (struct view){.address = address, .type = type, .order = (enum order)order};
            valid[order] = look(sample, &views[order]);
            any |= valid[order];
        }
        if (any)
            text_table_cell(&table, "%d", address);
        for (int order = 0; any && order < ORDER_COUNT; order++)
            text_table_cell(&table, "%s", valid[order] ? views[order].text : "-");
    }
    if (table.count > table.columns)
        buffer_add_byte(out, '\n');
    text_table_end(&table, out);
}

void sample_print(const struct sample *sample, bool json, struct buffer *out)
{
    if (json) {
        each_view(sample, put_json_line, out);
        return;
    }
    print_registers(sample, out);
    for (enum channel_type type = 0; !registers_hold_bits(sample->table) && type < TYPE_STRING;
         type++)
        print_type(sample, type, out);
}

struct search {
    int asked;
    double expected;
    struct view *matches;
    size_t count, capacity;
};

static void try_view(const struct view *view, void *context)
{
    struct search *search = context;
    double ratio = search->expected / view->value;
    if (!isfinite(ratio) || ratio <= 0)
        return;

    struct view match = *view;
    match.power = (int)lround(log10(ratio));
    double error = fabs(pow(10, match.power) / ratio - 1);
    bool is_float = view->type == TYPE_FLOAT32 || view->type == TYPE_FLOAT64;
    if (error > TOLERANCE || match.power < (is_float ? -3 : -6) || match.power > 3)
        return;

    /* Closest first; then near the manual's address, and in the commonest forms. */
    int distance = view->address == search->asked - 1 ? 0 : abs(view->address - search->asked);
    match.doubt = error +
                  0.002 * (distance + (view->order >= ORDER_BADC) + (view->type >= TYPE_BCD16)) +
                  0.0001 * (abs(match.power) + (int)view->order);
    search->matches =
        memory_grow(search->matches, &search->capacity, search->count + 1, sizeof match);
    search->matches[search->count++] = match;
}

static int by_doubt(const void *left, const void *right)
{
    const struct view *a = left, *b = right;
    if (a->doubt != b->doubt)
        return a->doubt < b->doubt ? -1 : 1;
    return a->type != b->type ? (int)a->type - (int)b->type : a->address - b->address;
}

static void print_match(const struct sample *sample, const struct view *match, int asked, bool json,
                        struct buffer *out)
{
    char scale[NUMBER_SIZE];
    bool from_one = match->address == asked - 1;
    number_print(scale,
                 decimal_scale(decimal_from_integer(1), (struct decimal){1, match->power, false},
                               decimal_from_integer(0)));
    if (json) {
        put_view(match, out);
        json_put_literal(out, "scale", scale);
        json_put_number(out, "address_base", from_one);
        buffer_add_text(out, "}\n");
        return;
    }
    buffer_printf(out, "{%s: %d, type: %s, order: %s%s%s}  # reads %s%s\n",
                  table_names[sample->table], from_one ? asked : match->address,
                  type_names[match->type], order_names[match->order],
                  match->power ? ", scale: " : "", match->power ? scale : "", match->text,
                  from_one ? "; needs address_base: 1 on the head" : "");
}

size_t sample_print_matches(const struct sample *sample, int asked, double expected, bool json,
                            struct buffer *out)
{
    struct search search = {.asked = asked, .expected = expected};
    each_view(sample, try_view, &search);
    if (search.matches)
        qsort(search.matches, search.count, sizeof *search.matches, by_doubt);
    for (size_t i = 0; search.matches && i < MIN(search.count, MATCHES_SHOWN); i++)
        print_match(sample, &search.matches[i], asked, json, out);
    free(search.matches);
    return search.count;
}
