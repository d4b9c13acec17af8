# Turns a manual, NAME.SECTION.md, into man(7). README.md beside this file says what the Markdown may hold.
#
# A general converter would keep tables as tables, whose long cells do not fit a terminal. Here each row becomes a
# tagged paragraph. include.awk adds the files that a page takes in. Both keep to POSIX awk.

function fail(message) {
    printf "%s:%d: error: %s\n", FILENAME, FNR, message >"/dev/stderr"
    failed = 1
    exit 1
}

function trim(text) {
    gsub(/^[ \t]+|[ \t]+$/, "", text)
    return text
}

# In what is `literal`, a dash or a quote must stay one that can be pasted into a shell.
function escape(text, literal,    out, i, c) {
    for (i = 1; i <= length(text); i++) {
        c = substr(text, i, 1)
        out = out (c == "\\" ? "\\e" : literal && (c in LITERALS) ? LITERALS[c] : c)
    }
    return out
}

function bold(text) {
    return "\\fB" escape(text, 1) "\\fR"
}

function italic(text) {
    gsub(/`/, "", text)
    return "\\fI" escape(text) "\\fR"
}

function link(text, target,    file, section) {
    file = target
    sub(/#.*/, "", file)
    if (file ~ /\.[1-8]\.md$/) {
        section = substr(file, length(file) - 3, 1)
        file = substr(file, 1, length(file) - 5)
        target = bold(file) "(" section ")"
        return text == file "(" section ")" ? target : inline(text) " [" target "]"
    }
    sub(/^\.\.\/(docs\/)?/, "", file)
    return inline(text) (file == "" ? "" : " [" italic(file) "]")
}

function inline(text,    out, span, middle) {
    while (match(text, /`[^`]+`|\*\*[^*]+\*\*|\[[^][]+\]\([^)]+\)/)) {
        out = out escape(substr(text, 1, RSTART - 1))
        span = substr(text, RSTART, RLENGTH)
        text = substr(text, RSTART + RLENGTH)
        middle = index(span, "](")
        if (span ~ /^`/)
            out = out bold(substr(span, 2, length(span) - 2))
        else if (span ~ /^\*/)
            out = out italic(substr(span, 3, length(span) - 4))
        else
            out = out link(substr(span, 2, middle - 2), substr(span, middle + 2, length(span) - middle - 2))
    }
    return out escape(text)
}

function put(line) {
    print (line ~ /^[.']/ ? "\\&" : "") line
    at_start = 0
}

# A request that starts a block, and so needs no .PP after it.
function open_block(request) {
    print request
    at_start = 1
}

function paragraph() {
    if (!at_start)
        open_block(".PP")
}

function heading(request, text) {
    gsub(/[`"]/, "", text)
    open_block(request " \"" escape(text) "\"")
}

function open_example() {
    paragraph()
    print ".RS 4\n.nf"
}

function close_example() {
    print ".fi\n.RE"
}

# The first paragraph is the page's one-line summary.
function flush() {
    if (pending == "")
        return
    if (!has_summary++)
        put(escape(page, 1) " \\- " inline(pending))
    else
        put(inline(pending))
    pending = ""
}

# The heads of the first two columns make a row of their own. Each further cell is labelled with its head.
function table_row(line,    cells, count, i) {
    gsub(/\\\|/, "\001", line)
    count = split(line, cells, "|") - 2
    for (i = 1; i <= count; i++) {
        cells[i] = trim(cells[i + 1])
        gsub(/\001/, "|", cells[i])
        if (!in_table)
            heads[i] = cells[i]
    }
    if (!in_table++) {
        print ".TP 4"
        put(italic(heads[1]))
        if (heads[2] != "")
            put(italic(heads[2]))
        return
    }
    print ".TP 4"
    put(inline(cells[1]))
    at_start = 1
    for (i = 2; i <= count; i++) {
        if (cells[i] == "")
            continue
        if (!at_start)
            print ".br"
        put((i > 2 && heads[i] != "" ? italic(heads[i] ":") " " : "") inline(cells[i]))
    }
    at_start = 0
}

BEGIN {
    LITERALS["-"] = "\\-"
    LITERALS["'"] = "\\(aq"
    LITERALS["`"] = "\\(ga"
    LITERALS["~"] = "\\(ti"
    LITERALS["^"] = "\\(ha"
}

FNR == 1 {
    if ($0 !~ /^# [a-z.-]+\([1-8]\)$/)
        fail("a manual starts with a line such as \"# amctl(1)\"")
    page = substr($2, 1, length($2) - 3)
    printf ".TH %s %s %s \"%s\"\n.nh\n.ad l\n", toupper(page), substr($2, length($2) - 1, 1), date, version
    open_block(".SH NAME")
    next
}

/^```/ {
    flush()
    if ((in_example = !in_example))
        open_example()
    else
        close_example()
    next
}

in_example { put(escape($0, 1)); next }

/^\|[-|]+$/ { next }
/^\|/ { flush(); table_row($0); next }
{ in_table = 0 }

/^$/ { flush(); next }
/^## / { flush(); heading(".SH", toupper(substr($0, 4))); next }
/^###+ / { flush(); heading(".SS", substr($0, length($1) + 2)); next }

/^- \[[^][]+\]\([^)]+\.(h|conf)\)$/ {
    flush()
    folder = FILENAME
    sub(/[^\/]*$/, "", folder)
    include(folder substr($0, index($0, "](") + 2, length($0) - index($0, "](") - 2))
    next
}

/^(-|[0-9]+\.) / {
    flush()
    print ".IP " ($1 == "-" ? "\\(bu 2" : $1 " 3")
    pending = substr($0, length($1) + 2)
    next
}

pending == "" { paragraph() }
{ pending = pending (pending == "" ? "" : " ") trim($0) }

END {
    if (failed)
        exit 1
    if (in_example)
        fail("an example is not closed")
    flush()
}
