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

// A menu offers items, which it reads afresh for every frame.
type menu struct {
	t     *terminal
	title string
	read  func() []menuItem
	items []menuItem
	list  list
}

func (t *terminal) openMenu(title string, read func() []menuItem) {
	m := &menu{t: t, title: title, read: read}
	m.refresh()
	m.list.moveTo(slices.IndexFunc(m.items, func(item menuItem) bool { return item.unavailable == "" }))
	t.open(m)
}

func (m *menu) refresh() {
	m.items = m.read()
	setRows(&m.list, m.items, func(item menuItem) string { return item.label })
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
	if key := keyName(ev); key == "q" {
		m.close()
	} else if !m.list.navigate(key) {
		perform(m.actions(), key)
	}
}

func (m *menu) draw(c canvas) {
	const cells, reasonRows = 68, 2
	m.refresh()
	c = c.dialog(m.title, cells, max(len(m.items), 1)+reasonRows+1)
	keys := c.bottom(1)
	reason := c.bottom(reasonRows)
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
}
