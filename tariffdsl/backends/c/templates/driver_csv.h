/* ---- Plain CSV: UTF-8, commas between the cells, and a decimal point ---- */

static const char Digits[] = "0123456789";

static void quit(const char *format, ...) {
    va_list parts;
    va_start(parts, format);
    fputs("error: ", stderr);
    vfprintf(stderr, format, parts);
    fputc('\n', stderr);
    va_end(parts);
    exit(2);
}

static void *grown(void *memory, size_t bytes) {
    if (!(memory = realloc(memory, bytes + 1))) quit("there is not enough memory");
    return memory;
}

static void *allocated(size_t bytes) { return grown(NULL, bytes); }

static char *trimmed(char *text) {
    char *end = text + strlen(text);
    while (end > text && strchr(" \t\r\n", end[-1])) *--end = '\0';
    return text + strspn(text, " \t\r\n");
}

/* Ends the text at the sign, and gives what follows that, or NULL. */
static char *cutAt(char *text, char sign) {
    char *const found = strchr(text, sign);
    if (found) *found = '\0';
    return found ? found + 1 : NULL;
}

static char lowered(char letter) { return letter >= 'A' && letter <= 'Z' ? (char)(letter - 'A' + 'a') : letter; }

static bool isSpacing(char letter) { return letter && strchr(" _.-", letter); }

/* Its beginning without case and spacing. It holds until the next call. */
static const char *folded(const char *text) {
    static char plain[256];
    size_t length = 0;
    for (; *text && length + 1 < sizeof plain; text++) {
        if (!isSpacing(*text)) plain[length++] = lowered(*text);
    }
    plain[length] = '\0';
    return plain;
}

static bool isSame(const char *word, size_t length, const char *text, bool loosely) {
    for (const char *const end = word + length;; word++, text++) {
        while (loosely && word < end && isSpacing(*word)) word++;
        while (loosely && isSpacing(*text)) text++;
        if (word == end || !*text) return word == end && !*text;
        if (loosely ? lowered(*word) != lowered(*text) : *word != *text) return false;
    }
}

/* Among words with spaces between, or -1. */
static int positionIn(const char *words, const char *text, bool loosely) {
    for (int position = 0; *words; position++) {
        const size_t length = strcspn(words, " ");
        if (isSame(words, length, text, loosely)) return position;
        words += length + (words[length] == ' ');
    }
    return -1;
}

/* A 9 in the form stands for any digit. */
static bool hasForm(const char *text, const char *form) {
    while (*form && (*form == '9' ? *text >= '0' && *text <= '9' : *text == *form)) text++, form++;
    return !*text && !*form;
}

/* Such as -1.5, 2e-3, 2.75% or 3 and a per mille sign. Only the decimal point moves, so nothing is rounded twice. */
static bool parseNumber(const char *cell, double *value, bool *isRate) {
    const char *end = cell + (*cell == '-' || *cell == '+');
    size_t digits = strspn(end, Digits);
    end += digits;
    if (*end == '.') digits += strspn(end + 1, Digits), end += 1 + strspn(end + 1, Digits);
    const size_t length = (size_t)(end - cell);
    int exponent = 0;
    if (*end == 'e' || *end == 'E') {
        const char *const first = end + 1 + (end[1] == '-' || end[1] == '+');
        if (!strspn(first, Digits) || strspn(first, Digits) > 4) return false;
        exponent = atoi(end + 1);
        end = first + strspn(first, Digits);
    }
    end += strspn(end, " ");
    const int shift = !strcmp(end, "%") ? 2 : !strcmp(end, "\342\200\260") ? 3 : 0;
    if (!digits || (*end && !shift)) return false;
    char *const text = memcpy(allocated(length + 16), cell, length);
    snprintf(text + length, 16, "e%d", exponent - shift);
    *value = strtod(text, NULL);
    *isRate = shift != 0;
    free(text);
    return true;
}

typedef struct {
    char **cells;
    int count;
    unsigned long line;
} Row;

/* Its first row is the header. Rows without any content are left out. */
typedef struct {
    char *text, **cells;
    Row *rows;
    size_t count;
} Sheet;

static char *allInput(void) {
    char *text = NULL;
    size_t length = 0;
    for (size_t room = 1 << 16; !feof(stdin); room *= 2) {
        text = grown(text, room);
        length += fread(text + length, 1, room - length, stdin);
        if (ferror(stdin)) quit("cannot read the standard input");
    }
    text = grown(text, length);
    text[length] = '\0';
    int owed = 0;
    for (size_t at = 0; at <= length; at++) {
        const unsigned char byte = (unsigned char)text[at];
        if ((owed > 0) != (byte >> 6 == 2) || byte > 0xF4 || (!byte && at < length)) {
            quit("the contracts are not text in UTF-8; save them so");
        }
        owed = owed ? owed - 1 : (byte >= 0xC0) + (byte >= 0xE0) + (byte >= 0xF0);
    }
    return text;
}

/* Unquotes the cell at *next where it lies, moves on to the next one, and gives the sign that ended it. */
static char cutCell(char **next, unsigned long *line) {
    char *from = *next, *to = from;
    if (*from == '"') {
        const unsigned long opened = *line;
        for (from++; *from != '"' || *++from == '"'; *to++ = *from++) {
            if (!*from) quit("standard input, line %lu: a quotation mark is never closed; close it", opened);
            *line += *from == '\n';
        }
    }
    while (*from && !strchr(",\r\n", *from)) *to++ = *from++;
    const char sign = *from;
    *next = from + (sign != '\0') + (sign == '\r' && from[1] == '\n');
    *to = '\0';
    return sign;
}

static void readSheet(Sheet *sheet) {
    char *next = sheet->text = allInput();
    size_t lines = 1, commas = 0;
    for (const char *at = next; *at; at++) lines += *at == '\n' || *at == '\r', commas += *at == ',';
    char **cells = sheet->cells = allocated((lines + commas) * sizeof *cells);
    sheet->rows = allocated(lines * sizeof *sheet->rows);
    if (!strncmp(next, "\357\273\277", 3)) next += 3;
    for (unsigned long line = 1; *next; line++) {
        Row row = {cells, 0, line};
        bool hasContent = false;
        for (char sign = ','; sign == ','; row.count++) {
            char *const cell = next;
            sign = cutCell(&next, &line);
            hasContent |= *(*cells++ = trimmed(cell)) != '\0';
        }
        if (hasContent) sheet->rows[sheet->count++] = row;
    }
    if (!sheet->count) quit("the standard input is empty; give the contracts there, below a header");
}

/* A leading ' keeps a spreadsheet from running the cell. */
static bool looksLikeAFormula(const char *text) {
    if (*text != '-' && *text != '+') return *text == '=' || *text == '@';
    for (text++;; text += 3) {
        text += strspn(text, "0123456789., \t\r\n%");
        if (strncmp(text, "\342\202\254", 3) && strncmp(text, "\342\200\260", 3)) return *text != '\0';
    }
}

static void printText(const char *text) {
    const bool isQuoted = !*text || strpbrk(text, ",\"\r\n");
    if (*text == '\'' && text[1] && strchr("=+-@", text[1])) text++;
    printf("%s%s", isQuoted ? "\"" : "", looksLikeAFormula(text) ? "'" : "");
    for (; *text; text++) printf(*text == '"' ? "\"%c" : "%c", *text);
    if (isQuoted) putchar('"');
}

/* The fewest digits that give the number back, as in 1.25e+02. */
static void shortest(double size, char *text, size_t room) {
    for (int decimals = size < DBL_MIN ? 0 : 14; decimals <= 16; decimals++) {
        snprintf(text, room, "%.*e", decimals, size);
        if (strtod(text, NULL) == size) return;
        /* Above a power of two, the numbers lie twice as far apart as below it. */
        char *const last = strchr(text, 'e') - 1;
        if (decimals == 15 && *last != '9' && ++*last && strtod(text, NULL) == size) return;
    }
}

/* Such as 100.0, 0.00001, 1e-6 or 1.5e+16, and nothing for NaN. It holds until the next call. */
static const char *spelled(double value) {
    static char text[64];
    char digits[32];
    if (isnan(value) || value == 0.0) return isnan(value) ? "" : "0.0";
    shortest(fabs(value), digits, sizeof digits);
    const int exponent = atoi(cutAt(digits, 'e'));
    if (digits[1]) memmove(digits + 1, digits + 2, strlen(digits + 1));
    int count = (int)strlen(digits);
    while (digits[count - 1] == '0') digits[--count] = '\0';
    char *end = text;
    if (value < 0.0) *end++ = '-';
    if (exponent < -5 || exponent > 15) {
        snprintf(end, sizeof text - 1, "%c%s%s" "e%+d", digits[0], count > 1 ? "." : "", digits + 1, exponent);
        return text;
    }
    for (int place = exponent < 0 ? 0 : exponent; place >= -1 || exponent - place < count; place--) {
        *end++ = exponent >= place && exponent - place < count ? digits[exponent - place] : '0';
        if (place == 0) *end++ = '.';
    }
    *end = '\0';
    return text;
}
