package ui

import (
	"fmt"
	"slices"
)

// A list is a cursor and a window on rows that come and go. The cursor keeps
// to its row's key, so a change elsewhere never moves it to another row.
type list struct {
	keys   []string
	chosen string // "" for none
	first  int    // the top row of the window
	rows   int    // the window's height when last drawn
	seek   bool   // the window must move to the cursor
}

// setRows gives l a row for each item. The cursor goes if its row has gone.
func setRows[Item any](l *list, items []Item, key func(Item) string) {
	l.keys = l.keys[:0]
	for _, item := range items {
		l.keys = append(l.keys, key(item))
	}
	if l.index() < 0 {
		l.chosen = ""
	}
}

// index returns the cursor's row, or -1.
func (l *list) index() int { return slices.Index(l.keys, l.chosen) }

// moveTo puts the cursor on the row nearest to i.
func (l *list) moveTo(i int) {
	if len(l.keys) > 0 {
		l.chosen, l.seek = l.keys[min(max(i, 0), len(l.keys)-1)], true
	}
}

// navigate moves the cursor, and reports whether key is one that does so.
func (l *list) navigate(key string) bool {
	rows, ok := travel(key, l.rows, len(l.keys))
	if ok {
		l.moveTo(l.index() + rows)
	}
	return ok
}

// travel returns the number of rows by which a key moves.
func travel(key string, page, all int) (rows int, ok bool) {
	switch key {
	case "Up", "k":
		return -1, true
	case "Down", "j":
		return 1, true
	case "PgUp":
		return -page, true
	case "PgDn":
		return page, true
	case "Home":
		return -all, true
	case "End":
		return all, true
	}
	return 0, false
}

// draw has row draw each row in the window. A click on one moves the cursor
// there and calls pick.
func (l *list) draw(c canvas, row func(c canvas, i int), pick func()) {
	l.rows = c.h
	cursor := l.index()
	if l.seek && cursor >= 0 {
		l.first = min(max(l.first, cursor-c.h+1), cursor)
	}
	l.first, l.seek = max(min(l.first, len(l.keys)-c.h), 0), false
	c.onScroll(func(rows int) { l.first += rows })
	for i := l.first; i < len(l.keys) && c.h > 0; i++ {
		line := c.top(1)
		row(line, i)
		if i == cursor {
			line.highlight()
		}
		line.onClick(func() {
			l.moveTo(i)
			pick()
		})
	}
}

// extent says which rows the window shows, or nothing if it shows them all.
func (l *list) extent() string {
	if len(l.keys) <= l.rows {
		return ""
	}
	return fmt.Sprintf("%d-%d of %d", l.first+1, l.first+l.rows, len(l.keys))
}

// sortBy orders items by rank, and keeps the order of those that tie.
func sortBy[Item any](items []Item, rank func(Item) int) {
	slices.SortStableFunc(items, func(a, b Item) int { return rank(a) - rank(b) })
}

// rank returns the place of the first condition that holds, or the place after the last.
func rank(conditions ...bool) int {
	if i := slices.Index(conditions, true); i >= 0 {
		return i
	}
	return len(conditions)
}
