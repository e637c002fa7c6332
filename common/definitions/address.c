/* The five ways to write a Modbus address. */
#include <stdlib.h>
#include <string.h>

#include "common/definitions/loader.h"
#include "common/lines/registers.h"
#include "common/text/number.h"

enum {
    LAST_ADDRESS = 65535
};

static const struct key keys[] = {ADDRESS_KEYS};

static enum table read_modicon(struct loader *loader, const struct node *node, int *address)
{
    static const char first_digits[] = "0143"; /* in the order of the tables */
    const char *text = node->kind == NODE_SCALAR ? node->text : "";
    size_t length = strspn(text, "0123456789");
    const char *first = *text ? strchr(first_digits, *text) : NULL;

    if (first && !text[length] && (length == 5 || length == 6)) {
        *address = (int)strtol(text + 1, NULL, 10) - 1;
        if (*address >= 0 && *address <= LAST_ADDRESS)
            return (enum table)(TABLE_COIL + (first - first_digits));
    }
    keys_refuse(&loader->reader, "modicon", node,
                "five or six digits that start with 0, 1, 3 or 4 and count from 1, as in 40001, "
                "up to 465536");
    return TABLE_NONE;
}

static bool read_plain(struct loader *loader, const char *key, const struct node *node, int base,
                       int *address)
{
    int64_t value;
    if (node->kind != NODE_SCALAR || !number_parse_integer(node->text, &value) || value < 0)
        return keys_refuse(&loader->reader, key, node, "an address, such as 12 or 0x0C");

    if (value < base)
        LOADER_ERROR(loader, node->place, "there is no address 0 on a head with address_base: 1");
    else if (value - base > LAST_ADDRESS)
        LOADER_ERROR(loader, node->place, "the address %s is past %d, the last one%s", node->text,
                     LAST_ADDRESS + base,
                     value > 100000 && value < 500000 ? "; for Modicon notation use 'modicon'"
                                                      : "");
    else
        *address = (int)value - base;
    return value >= base && value - base <= LAST_ADDRESS;
}

enum table address_read(struct loader *loader, const struct node *const *given, struct place owner,
                        int base, int width, int *address)
{
    int chosen = -1;
    for (int i = 0; i < ADDRESS_KEY_COUNT; i++) {
        if (given[i] && chosen >= 0) {
            LOADER_ERROR(loader, given[i]->place, "'%s' and '%s' both give an address; keep one",
                         keys[chosen].name, keys[i].name);
            return TABLE_NONE;
        }
        chosen = given[i] ? i : chosen;
    }
    if (chosen < 0) {
        LOADER_ERROR(loader, owner,
                     "an address is missing: give holding, input, coil, discrete or modicon");
        return TABLE_NONE;
    }

    enum table table = TABLE_NONE;
    if (chosen == ADDRESS_MODICON)
        table = read_modicon(loader, given[chosen], address);
    else if (read_plain(loader, keys[chosen].name, given[chosen], base, address))
        table = (enum table)(chosen + 1);

    if (table && !registers_hold_bits(table) && *address + width - 1 > LAST_ADDRESS) {
        LOADER_ERROR(loader, given[chosen]->place, "its %d registers run past %d, the last address",
                     width, LAST_ADDRESS + base);
        return TABLE_NONE;
    }
    return table;
}
