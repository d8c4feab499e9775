package sdp

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ctconf/ct/internal/host/textfile"
)

// Bounds on numbers, wide enough for any real stream.
const (
	maxPayloadType = 127
	maxRate        = 10_000_000
	maxChannels    = 255
)

// hostName matches a DNS name, but not a mistyped IPv4 address.
var hostName = regexp.MustCompile(`^([\w-]+\.)*[A-Za-z][\w-]*\.?$`)

// Read parses the description in a file.
func Read(path string) (*Description, error) {
	data, err := textfile.ReadBytes(path, MaxSize)
	if err != nil {
		return nil, err
	}
	d, err := Parse(data)
	if err != nil {
		return nil, textfile.InFile(path, err)
	}
	return d, nil
}

// FindOrigin reads only the o= line of a text from the network.
func FindOrigin(data []byte) (Origin, bool) {
	text, _ := new(Description).decode(data) // a text with a fault has no fields
	fields, _ := splitFields(text)
	i := slices.IndexFunc(fields, func(f field) bool { return f.kind == 'o' })
	if i < 0 {
		return Origin{}, false
	}
	return parseOrigin(fields[i].value), true
}

// A field is a line of the form type=value.
type field struct {
	line  int
	kind  rune
	value string
}

func (f field) errorf(format string, args ...any) error {
	return &textfile.Error{Line: f.line, Cause: fmt.Sprintf(format, args...)}
}

// splitFields drops blanks, comments, mail quoting, and any text before the
// first field or after the last, such as the "SDP:" that ffmpeg prints.
func splitFields(text string) ([]field, error) {
	var fields []field
	var stray error
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimLeftFunc(strings.TrimFunc(line, textfile.IsBlank), func(r rune) bool { return r == '>' || textfile.IsBlank(r) })
		if line == "" || line[0] == '#' || line[0] == ';' {
			continue
		}
		kind, value, ok := strings.Cut(line, "=")
		kind = strings.ToLower(strings.TrimSpace(kind))
		f := field{line: i + 1, value: strings.TrimFunc(value, textfile.IsBlank)}
		switch {
		case ok && len(kind) == 1 && unicode.IsLetter(rune(kind[0])):
			if stray != nil {
				return nil, stray
			}
			f.kind = rune(kind[0])
			fields = append(fields, f)
		case len(fields) > 0 && stray == nil:
			stray = f.errorf("%.40q is not of the form x=value; if a long line was wrapped, join it again", line)
		}
	}
	return fields, nil
}

// Parse reads a description. A fault on a line is a [*textfile.Error].
func Parse(data []byte) (*Description, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("the description is larger than the limit of %d KiB", MaxSize>>10)
	}
	d := new(Description)
	text, err := d.decode(data)
	if err != nil {
		return nil, err
	}
	fields, err := splitFields(text)
	if err != nil {
		return nil, err
	}
	if len(fields) == 0 {
		return nil, &textfile.Error{Line: 1, Cause: "this is not a session description, which starts with v=0; ct new writes one"}
	}
	sections := [][]field{nil} // the session's fields, then those of each m=
	for i, f := range fields {
		switch {
		case f.kind == 'v' && f.value != "0":
			return nil, f.errorf("SDP version %.20q is unknown; expected v=0", f.value)
		case f.kind == 'v' && slices.ContainsFunc(fields[:i], func(f field) bool { return f.kind == 'v' }):
			return nil, f.errorf("a second description starts here; keep one in each file")
		case f.kind == 'm' && len(sections) > MaxMedia:
			return nil, f.errorf("more than the limit of %d m= lines", MaxMedia)
		case f.kind == 'm':
			sections = append(sections, nil)
		}
		sections[len(sections)-1] = append(sections[len(sections)-1], f)
	}
	if len(sections) == 1 {
		return nil, fields[len(fields)-1].errorf("the description ends with no m= line, so it has no stream; was it cut short?")
	}

	for _, f := range sections[0] {
		switch f.kind {
		case 'o':
			d.Origin = parseOrigin(f.value)
		case 's':
			d.Title = f.value
		case 'a':
			if a := parseAttribute(f); a.Name != "source-filter" && a.Name != "group" && a.Name != "charset" {
				d.Attributes = append(d.Attributes, a)
			}
		}
	}
	var mids []string
	for _, section := range sections[1:] {
		if err := d.addMedia(section, sections[0]); err != nil {
			return nil, err
		}
		if len(mids) < len(d.Media) {
			mids = append(mids, firstAttribute(section, "mid").Value)
		}
	}
	d.groupDuplicates(sections[0], mids)
	return d, nil
}

// parseOrigin reads from the right, because user names do contain spaces.
func parseOrigin(value string) Origin {
	const after = 5 // id, version, network type, address type, address
	words := strings.Fields(value)
	user := len(words) - after
	if user < 0 {
		return Origin{User: value}
	}
	return Origin{strings.Join(words[:user], " "), words[user], words[user+1], words[user+4]}
}

func parseAttribute(f field) Attribute {
	name, value, _ := strings.Cut(f.value, ":")
	return Attribute{strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value), f.line}
}

// attributes returns the a= lines of one name.
func attributes(fields []field, name string) (list []Attribute) {
	for _, f := range fields {
		if a := parseAttribute(f); f.kind == 'a' && a.Name == name {
			list = append(list, a)
		}
	}
	return list
}

// firstAttribute returns the zero Attribute if there is none.
func firstAttribute(fields []field, name string) Attribute {
	return append(attributes(fields, name), Attribute{})[0]
}

// addMedia adds the stream that a section describes, unless it is switched off
// or is not RTP audio or video.
func (d *Description) addMedia(section, session []field) error {
	head := section[0]
	words := strings.Fields(head.value)
	m := Media{Line: head.line}
	if len(words) > 0 {
		m.Kind = strings.ToLower(words[0])
		if m.Kind != "audio" && m.Kind != "video" {
			return nil
		}
	}
	if len(words) < 4 {
		return head.errorf("m= needs a kind, a port, a protocol and a format, as in m=audio 5004 RTP/AVP 0")
	}
	portText, _, _ := strings.Cut(words[1], "/")
	port, err := number("port", portText, 0, 65535)
	if err != nil {
		return head.errorf("%v", err)
	}
	m.Port, m.Protocol = uint16(port), strings.ToUpper(words[2])
	if port == 0 || !strings.Contains(m.Protocol, "RTP/") {
		return nil
	}
	if m.Formats, err = parseFormats(m.Kind, words[3:], section); err != nil {
		return err
	}

	fields := slices.Concat(section, session)
	i := slices.IndexFunc(fields, func(f field) bool { return f.kind == 'c' })
	if i < 0 {
		return head.errorf("this stream has no address; add a line such as c=IN IP4 239.255.1.1/1")
	}
	if m.Host, m.TTL, err = parseConnection(fields[i].value); err != nil {
		return fields[i].errorf("%v", err)
	}
	m.Filter = d.filter(m.Host, section, session)
	d.Media = append(d.Media, m)
	return nil
}

// parseConnection reads "IN IP4 host/ttl/count" or "IN IP6 host/count".
func parseConnection(value string) (host string, ttl int, err error) {
	words := strings.Fields(value)
	if len(words) < 3 || !strings.EqualFold(words[0], "IN") {
		return "", 0, errors.New("c= needs IN, IP4 or IP6, and an address, as in c=IN IP4 239.255.1.1/1")
	}
	parts := strings.Split(strings.Join(words[2:], " "), "/")
	host = strings.TrimSpace(parts[0])
	addr, err := netip.ParseAddr(host)
	if err == nil {
		host = addr.Unmap().WithZone("").String()
	} else if !hostName.MatchString(host) {
		return "", 0, fmt.Errorf("%.50q is not an address such as 239.255.1.1", host)
	}
	if len(parts) == 1 || addr.Unmap().Is6() {
		return host, NoTTL, nil
	}
	ttl, err = number("TTL", parts[1], 0, 255)
	return host, ttl, err
}

func parseFormats(kind string, types []string, section []field) ([]Format, error) {
	var formats []Format
	find := func(payloadType int) int {
		return slices.IndexFunc(formats, func(f Format) bool { return int(f.PayloadType) == payloadType })
	}
	for _, text := range types {
		payloadType, err := number("payload type", text, 0, maxPayloadType)
		if err != nil {
			return nil, section[0].errorf("%v", err)
		}
		if find(payloadType) < 0 {
			format := staticFormats[uint8(payloadType)]
			format.PayloadType = uint8(payloadType)
			formats = append(formats, format)
		}
	}
	for _, f := range section {
		a := parseAttribute(f)
		if f.kind != 'a' || a.Name != "rtpmap" && a.Name != "fmtp" {
			continue
		}
		rest := strings.TrimLeftFunc(a.Value, unicode.IsDigit)
		payloadType, err := strconv.Atoi(strings.TrimSuffix(a.Value, rest))
		i := find(payloadType)
		switch {
		case err != nil || i < 0: // about a format that the stream does not use
		case a.Name == "fmtp":
			formats[i].Params = strings.TrimSpace(rest)
		default:
			if err := formats[i].parseMap(kind, rest); err != nil {
				return nil, f.errorf("%v", err)
			}
		}
	}
	return formats, nil
}

// parseMap reads "name/rate/channels".
func (f *Format) parseMap(kind, text string) (err error) {
	parts := strings.Split(text, "/")
	f.Name = strings.TrimSpace(parts[0])
	if len(parts) < 2 || f.Name == "" {
		return errors.New("a=rtpmap needs a name and a clock rate, as in a=rtpmap:96 L16/48000/2")
	}
	if f.Rate, err = number("clock rate", parts[1], 1, maxRate); err != nil || kind != "audio" {
		return err
	}
	f.Channels = 1
	if len(parts) > 2 {
		f.Channels, err = number("channel count", parts[2], 1, maxChannels)
	}
	return err
}

func number(what, text string, least, most int) (int, error) {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("the %s %.20q is not a whole number from %d to %d", what, text, least, most)
	}
	return n, nil
}
