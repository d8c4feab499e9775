package sdp

import (
	"fmt"
	"strings"
	"testing"
)

const twice = `v=0
s=Desk
a=group:DUP a b
a=source-filter: incl IN IP4 * 10.0.0.1
m=audio 5004 RTP/AVP 0
c=IN IP4 232.0.1.1/8
a=mid:a
m=audio 5004 RTP/AVP 0
c=IN IP4 232.0.2.1/8
a=source-filter: incl IN IP4 232.0.2.1 10.0.0.2
a=mid:b
`

// ways gives each stream's filter and set of duplicates.
func ways(d *Description) (text string) {
	for _, m := range d.Media {
		text += fmt.Sprint(m.Filter, m.DuplicateSet)
	}
	return text
}

func TestFiltersAndDuplicates(t *testing.T) {
	const open = "{[] false} 0"
	filtered := func(lines ...string) string {
		return studio + "a=source-filter:" + strings.Join(lines, "\na=source-filter:")
	}
	for _, c := range []struct{ text, want, note string }{
		{twice, "{[10.0.0.1] false} 1{[10.0.0.2] false} 1", ""},
		{strings.Replace(twice, "DUP", "LS", 1), "{[10.0.0.1] false} 0{[10.0.0.2] false} 0", ""},
		{strings.Replace(twice, "mid:b", "mid:c", 1), "{[10.0.0.1] false} 0{[10.0.0.2] false} 0", "line 3: a=group:DUP"},
		{filtered("EXCL in ip4 239.69.1.2/32 10.0.0.2 10.0.0.1 10.0.0.2"), "{[10.0.0.1 10.0.0.2] true} 0", ""},
		{filtered("incl IN * * 2001:db8::1 10.0.0.1"), "{[10.0.0.1] false} 0", ""},
		{filtered("incl IN IP4 * 10.0.0.1 10.0.0.2", "excl IN IP4 * 10.0.0.1"), "{[10.0.0.2] false} 0", ""},
		{edit("4 239.69.1.2/32", "6 ff3e::8000:1") + "a=source-filter: incl IN IP6 FF3E::8000:1 2001:DB8::1", "{[2001:db8::1] false} 0", ""},
		{filtered("incl IN IP4 239.9.9.9 10.0.0.1"), open, ""},
		{filtered("incl IN IP4 * 0.0.0.0"), open, ""},
		{filtered("incl IN IP4 * desk.example"), open, `line 8: a=source-filter is not followed, as "desk.example"`},
		{filtered("incl IN IP4 239.69.1.2"), open, "is not like incl"},
		{filtered("incl IN IP4 239.69.1.2 2001:db8::1"), open, "cannot send to"},
		{filtered("incl IN IP4 * 10.0.0.1", "excl IN IP4 * 10.0.0.1"), open, "excludes all"},
		{filtered("incl IN IP4 *" + strings.Repeat(" 10.0.0.1", MaxSources+1)), open, "limit of 64"},
	} {
		d, err := Parse([]byte(c.text))
		if err != nil {
			t.Fatal(err)
		}
		notes := strings.Join(d.Notes, "\n")
		if ways(d) != c.want || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("got %s and %q from\n%s", ways(d), notes, c.text)
		}
		if back, err := Parse(d.Marshal()); err != nil || ways(back) != c.want {
			t.Errorf("%v; written back as\n%s", err, d.Marshal())
		}
	}
}
