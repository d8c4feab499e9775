package ui

import (
	"slices"

	"github.com/gdamore/tcell/v2"
)

// A menuItem is something to do, or the reason why it cannot be done now.
type menuItem struct {
	label, help string
	asks        bool // a form follows
	unavailable string
	do          func()
}

// A menu offers items, which it reads afresh for every frame. Typing narrows them.
type menu struct {
	t      *terminal
	title  string
	read   func() []menuItem
	search input
	// last holds the labels that were unavailable when the menu opened. They
	// go to its end, and no row moves after that.
	last  map[string]bool
	items []menuItem
	list  list
}

func (t *terminal) openMenu(title string, read func() []menuItem) {
	m := &menu{t: t, title: title, read: read, search: newInput(""), last: map[string]bool{}}
	for _, item := range read() {
		m.last[item.label] = item.unavailable != ""
	}
	m.refresh()
	m.list.moveTo(0)
	t.open(m)
}

// refresh lists the items that the search finds, and returns how many there are in all.
func (m *menu) refresh() int {
	all := m.read()
	n := len(all)
	m.items = slices.DeleteFunc(all, func(item menuItem) bool { return !matches(item.label, m.search.text()) })
	sortBy(m.items, func(item menuItem) int { return rank(!m.last[item.label]) })
	setRows(&m.list, m.items, func(item menuItem) string { return item.label })
	return n
}

func (m *menu) close() { m.t.close(m) }

func (m *menu) pick() {
	if i := m.list.index(); i >= 0 && m.items[i].unavailable == "" {
		m.close()
		m.items[i].do()
	}
}

func (m *menu) actions() []action {
	return []action{{"Enter", "Choose", m.pick}, {"Esc", "Close", m.close}}
}

func (m *menu) key(ev *tcell.EventKey) {
	switch key := keyName(ev); {
	case perform(m.actions(), key):
	case ev.Key() != tcell.KeyRune && m.list.navigate(key):
	default:
		before := m.search.text()
		if m.search.key(ev); m.search.text() != before {
			m.refresh()
			m.list.moveTo(0)
		}
	}
}

func (m *menu) draw(c canvas) {
	const cells, reasonRows = 68, 2
	c = c.dialog(m.title, cells, max(m.refresh(), 1)+reasonRows+1)
	keys := c.bottom(1)
	reason := c.bottom(min(reasonRows, c.h-1))
	if len(m.items) == 0 {
		c.write(faint, "Nothing to choose from")
	}
	labels := 0
	for _, item := range m.items {
		labels = max(labels, width(item.label)+3)
	}
	labels = min(labels, c.w*2/3)
	m.list.draw(c, func(row canvas, i int) {
		item, style := m.items[i], plain
		if item.asks {
			item.label += c.ellipsis
		}
		if item.unavailable != "" {
			style = faint
		}
		row.column(labels, style, item.label)
		row.write(faint, item.unavailable)
	}, m.pick)
	if i := m.list.index(); i >= 0 && m.items[i].unavailable != "" {
		reason.paragraph(caution, "Not now: "+m.items[i].unavailable)
	} else if i >= 0 {
		reason.paragraph(faint, m.items[i].help)
	}
	keys.buttons(m.actions()...)
	keys.writeRight(faint, m.list.extent())
	keys.write(faint, "Type to find: ")
	m.search.draw(keys)
}
