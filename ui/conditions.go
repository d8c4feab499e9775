package ui

import "github.com/ctconf/ct/internal/host/health"

// conditionMark leads each condition, and is the key that shows them in full.
const conditionMark = "!"

// drawConditions draws what is wrong now at the bottom of c, under a heading, on
// at most so many rows. Short of room it drops the remedies, then cuts each cause
// to one row, and then leaves out the newest.
func (r *room) drawConditions(c *canvas, rows int) {
	all := r.snap.Conditions
	const margin = len(conditionMark + " ")
	rows = max(rows-1, 1)
	words, remark := health.Condition.String, ""
	height := func() (sum int) {
		for _, condition := range all {
			sum += len(wrap(clean(words(condition)), c.w-margin))
		}
		return sum
	}
	if height() > rows {
		words, remark = func(c health.Condition) string { return c.Cause }, "press "+conditionMark+" to read more"
	}
	cut := height() > rows
	if cut {
		rows = min(rows, len(all))
	}
	panel := c.bottom(min(height(), rows) + 1)
	panel.onClick(r.openConditions)
	panel.heading(caution, count(len(all), "problem"), remark)
	for _, condition := range all {
		text, lines := clean(words(condition)), 1
		if !cut {
			lines = len(wrap(text, c.w-margin))
		}
		part := panel.top(lines)
		part.column(margin, caution, conditionMark)
		part.paragraph(caution.Bold(false), text)
	}
}

// listConditions keeps the page of conditions up to date, since it may be open.
func (r *room) listConditions() {
	p := &r.conditions
	p.entries, p.margin, p.marginStyle = nil, len(conditionMark+" "), caution
	for _, condition := range r.snap.Conditions {
		p.add(&entry{margin: conditionMark, text: clean(condition.Cause), style: caution})
		p.add(&entry{text: clean(condition.Remedy)})
	}
	if p.entries == nil {
		p.add(&entry{text: "ct knows of nothing wrong."})
	}
}

func (r *room) openConditions() {
	r.t.open(&reader{t: r.t, title: "Problems", page: &r.conditions, opener: conditionMark})
}
