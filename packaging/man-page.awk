# Turns docs/configuration.md into Markdown that makes a good pnpd.toml(5).

NR == 1 { print "# NAME\n\npnpd.toml - the configuration of pnpd\n\n# DESCRIPTION"; next }
END { print "\n# SEE ALSO\n\n**pnpd**(8), **pnpctl**(1)" }

/^```/ { in_code = !in_code }
in_code { print; next }

# A link to another page becomes its text and the page's place.
{
    while (match($0, /\[[^][]+\]\([^()]+\.md[^()]*\)/)) {
        split(substr($0, RSTART + 1, RLENGTH - 2), link, /\]\(|#/)
        $0 = substr($0, 1, RSTART - 1) link[1] " (`/usr/share/doc/pnpd/" link[2] "`)" substr($0, RSTART + RLENGTH)
    }
}

/^##/ { print substr($0, 2); next }

# A table becomes a list of definitions, which reads better on a terminal.
!/^\|/ { row = 0; print; next }
{
    gsub(/\\\|/, "\001")
    last = split($0, cell, / *\| */) - 1
    if (++row == 1) for (i in cell) heading[i] = cell[i]
    if (row <= 2) next
    term = cell[2]
    for (i = 3; i < last; i++) term = term " (" tolower(heading[i]) ": " cell[i] ")"
    entry = term "\n: " cell[last] "\n"
    gsub(/\001/, "|", entry)
    print entry
}
