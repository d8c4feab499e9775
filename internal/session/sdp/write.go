package sdp

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ctconf/ct/internal/host/textfile"
)

// Marshal writes the description as the standard has it. No value can add a
// line: control characters are taken out.
func (d *Description) Marshal() []byte {
	var w writer
	o := d.Origin
	host := cmp.Or(o.Address, "127.0.0.1")
	w.line("v=0")
	w.line("o=%s %s %s %s", cmp.Or(o.User, "-"), cmp.Or(o.ID, "0"), cmp.Or(o.Version, "0"), address(host))
	w.line("s=%s", cmp.Or(d.Title, " "))
	if len(d.Media) > 0 {
		w.line("c=%s", d.Media[0].connection())
	}
	w.line("t=0 0")
	for _, a := range d.Attributes {
		if a.Value == "" {
			w.line("a=%s", a.Name)
		} else {
			w.line("a=%s:%s", a.Name, a.Value)
		}
	}
	w.duplicateGroups(d.Media)
	for i, m := range d.Media {
		types := ""
		for _, f := range m.Formats {
			types += fmt.Sprint(" ", f.PayloadType)
		}
		w.line("m=%s %d %s%s", m.Kind, m.Port, m.Protocol, types)
		if m.connection() != d.Media[0].connection() {
			w.line("c=%s", m.connection())
		}
		w.filter(m)
		w.formats(m.Formats)
		if m.DuplicateSet != 0 {
			w.line("a=mid:%s", mid(i))
		}
	}
	return w.Bytes()
}

type writer struct{ bytes.Buffer }

func (w *writer) line(format string, args ...any) {
	w.WriteString(textfile.Printable(fmt.Sprintf(format, args...)) + "\r\n")
}

// formats orders the a=rtpmap lines for ffmpeg, which applies every one of
// them to the first format: it keeps the first codec that it learns and the
// last rate. So static types go unnamed, except a preferred one, which is last.
func (w *writer) formats(formats []Format) {
	mapped := slices.DeleteFunc(slices.Clone(formats), func(f Format) bool { return f.static() || f.Name == "" })
	if formats[0].static() {
		mapped = append(mapped, formats[0])
	}
	for _, f := range mapped {
		if f.Channels > 1 {
			w.line("a=rtpmap:%d %s/%d/%d", f.PayloadType, f.Name, f.Rate, f.Channels)
		} else {
			w.line("a=rtpmap:%d %s/%d", f.PayloadType, f.Name, f.Rate)
		}
	}
	for _, f := range formats {
		if f.Params != "" {
			w.line("a=fmtp:%d %s", f.PayloadType, f.Params)
		}
	}
}

func (m Media) connection() string {
	if m.TTL == NoTTL || strings.Contains(m.Host, ":") {
		return address(m.Host)
	}
	return fmt.Sprintf("%s/%d", address(m.Host), m.TTL)
}

func address(host string) string {
	if strings.Contains(host, ":") {
		return "IN IP6 " + host
	}
	return "IN IP4 " + host
}
