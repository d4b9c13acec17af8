# The part of page.awk that sets a public header, or the sample configuration, as a piece of a manual. What their
# comments say therefore stands in one place.

function include(path,    name) {
    if ((getline name <path) <= 0)
        fail("cannot read " path)
    close(path)
    if (path ~ /\.conf$/) {
        include_settings(path)
    } else {
        name = path
        sub(/.*\//, "", name)
        heading(".SS", "#include <libapp/" name ">")
        include_header(path)
    }
    close(path)
}

# Each run of settings becomes a tagged paragraph, with the comment above it as its text.
function include_settings(path,    line, section, tags, text) {
    while ((getline line <path) > 0) {
        if (line ~ /^#[a-z]/) {
            tags = tags (tags == "" ? "" : ", ") bold(substr(line, 2))
            continue
        }
        if (tags != "" || line == "") {
            put_settings(tags, text)
            tags = text = ""
        }
        if (line ~ /^\[/)
            heading(".SS", section = line)
        else if (line ~ /^# / && section != "")
            text = text " " substr(line, 3)
    }
    put_settings(tags, text)
}

function put_settings(tags, text) {
    if (tags == "")
        return
    print ".TP 4"
    put(tags)
    if (text != "")
        put(inline(trim(text)))
}

# A line that is indented by four more spaces is an example, and one that is indented by two is a row of a list.
function put_comment(text,    lines, count, i, verbatim) {
    count = split(text, lines, "\n")
    for (i = 1; i <= count; i++) {
        if (lines[i] ~ /^  / && pending == "") {
            if (!verbatim++)
                open_example()
            sub(/^(    |  )/, "", lines[i])
            put(escape(lines[i], 1))
            continue
        }
        if (verbatim)
            close_example()
        verbatim = 0
        if (lines[i] == "" || lines[i] ~ /^- /)
            flush()
        if (lines[i] ~ /^---- /) {
            gsub(/^---- | ----$/, "", lines[i])
            paragraph()
            put(italic(lines[i]))
        } else if (lines[i] ~ /^- /) {
            print ".IP \\(bu 2"
            pending = substr(lines[i], 3)
        } else if (lines[i] != "") {
            if (pending == "")
                paragraph()
            pending = pending (pending == "" ? "" : " ") trim(lines[i])
        }
    }
    if (verbatim)
        close_example()
    flush()
    in_run = 0
}

# Declarations are filled, with a hanging indent, so that they fit any terminal. The "defines" lines name the functions
# that get a page of their own, which leads to this one.
function put_declaration(text,    remark, start, indent) {
    indent = text ~ /^ / ? 10 : 8
    if ((start = index(text, "/*"))) {
        remark = substr(text, start)
        text = substr(text, 1, start - 1)
    }
    gsub(/ +/, " ", text)
    text = trim(text)
    if (text !~ /^(#|typedef)/ && match(text, /[ *]am_[a-z0-9_]+\(/))
        print ".\\\" defines " substr(text, RSTART + 1, RLENGTH - 2)
    if (!in_run++)
        paragraph()
    print ".RS " indent "\n.ti -4"
    put(bold(text) (remark == "" ? "" : " " inline(remark)))
    print ".RE"
}

function read_comment(path, line,    text) {
    text = substr(trim(line), 4)
    while (line !~ /\*\/$/ && (getline line <path) > 0)
        text = text "\n" substr(trim(line), 3)
    sub(/ *\*\/$/, "", text)
    return text
}

# Of a macro, only a constant's value is shown. What is there for C++ alone is left out.
function include_header(path,    line, more, text) {
    in_run = 0
    while ((getline line <path) > 0) {
        if (line ~ /^#ifdef __cplusplus/) {
            while (line !~ /^#(else|endif)/ && (getline line <path) > 0)
                continue
        } else if (line ~ /^ *\/\*/) {
            text = read_comment(path, line)
            if (text !~ /^(clang-format|NOLINT)/)
                put_comment(text)
        } else if (line ~ /^#define/) {
            for (more = line; more ~ /\\$/ && (getline more <path) > 0;)
                continue
            put_declaration(match(line, /^#define [A-Z_]+\([^)]*\)/) ? substr(line, 1, RLENGTH) : line)
        } else if (line == "") {
            in_run = 0
        } else if (line !~ /^(#|AM_BEGIN_DECLS|AM_END_DECLS|AM_DEFINE_CLEANUP)/) {
            while (line ~ /^ *[a-zA-Z].*[ (].*,$/ && line !~ /^ *AM_/ && (getline more <path) > 0)
                line = line " " more
            put_declaration(line)
        }
    }
}
