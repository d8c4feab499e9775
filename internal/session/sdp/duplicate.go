package sdp

import (
	"fmt"
	"slices"
	"strings"
)

// groupDuplicates numbers the sets of streams that a=group:DUP names by their
// a=mid (RFC 7104). mids has one entry for each of d.Media.
func (d *Description) groupDuplicates(session []field, mids []string) {
	set := 0
	for _, a := range attributes(session, "group") {
		words := strings.Fields(a.Value)
		if len(words) == 0 || !strings.EqualFold(words[0], "DUP") {
			continue
		}
		var legs []*Media
		for i := range d.Media {
			m := &d.Media[i]
			if m.DuplicateSet == 0 && slices.Contains(words[1:], mids[i]) && (legs == nil || m.Kind == legs[0].Kind) {
				legs = append(legs, m)
			}
		}
		if len(legs) < 2 {
			d.note(a.Line, "a=group:DUP does not name two live streams of one kind by their a=mid, so there is no second copy to fall back on")
			continue
		}
		set++
		for _, m := range legs {
			m.DuplicateSet = set
		}
	}
}

func mid(index int) string { return fmt.Sprint("leg", index+1) }

func (w *writer) duplicateGroups(media []Media) {
	for set := 1; set <= len(media); set++ {
		mids := ""
		for i, m := range media {
			if m.DuplicateSet == set {
				mids += " " + mid(i)
			}
		}
		if mids != "" {
			w.line("a=group:DUP%s", mids)
		}
	}
}
