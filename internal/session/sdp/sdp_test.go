package sdp

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"
)

const studio = `v=0
o=desk 7 2 IN IP4 10.0.0.9
s=Studio B
c=IN IP4 239.69.1.2/32
t=0 0
m=audio 5004 RTP/AVP 98
a=rtpmap:98 L24/48000/2
`

const studioGist = "Studio B; audio 239.69.1.2 5004 ttl 32 L24/48000/2"

func gist(d *Description) string {
	text := d.Title
	for _, m := range d.Media {
		text += fmt.Sprintf("; %s %s %d ttl %d", m.Kind, m.Host, m.Port, m.TTL)
		for _, f := range m.Formats {
			text += fmt.Sprintf(" %s/%d/%d%s", f.Name, f.Rate, f.Channels, f.Params)
		}
	}
	return text
}

// edit returns studio with pairs of old and new text replaced.
func edit(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(studio) }

func TestSameSessionSavedDifferently(t *testing.T) {
	const connection = "c=IN IP4 239.69.1.2/32\n"
	for name, text := range map[string]string{
		"clean":                 studio,
		"CRLF and a mark":       "\uFEFF" + edit("\n", "\r\n"),
		"no last newline":       strings.TrimSpace(studio),
		"no t=":                 edit("t=0 0\n", ""),
		"no v= or o=":           studio[strings.Index(studio, "s="):],
		"c= before s=":          edit(connection, "", "s=", connection+"s="),
		"c= in the stream":      edit(connection, "") + connection,
		"c= overridden":         edit("239.69.1.2/32", "0.0.0.0") + connection,
		"address count":         edit("/32", "/32/3"),
		"port count":            edit("5004", "5004/2"),
		"ids beyond int64":      edit(" 7 2 ", " 99999999999999999999999 18446744073709551616 "),
		"whiteboard":            studio + "m=application 32416 udp wb\na=orient:portrait\n",
		"stream switched off":   studio + "m=video 0 RTP/AVP 31\n",
		"map of an unused type": studio + "a=rtpmap:101 telephone-event/8000\n",
		"from ffmpeg's output":  "SDP:\n" + studio + "\n",
		"in a chat message":     "Here it is:\n```\n" + studio + "```\nSee you\n",
		"quoted in mail":        "> " + edit("\n", "\n> "),
		"indented and spaced":   edit("\n", " \t\n\n    "),
		"no-break spaces":       edit("IN IP4 ", "IN\u00a0IP4\u00a0", "98 L24", "98\u00a0L24"),
		"autocorrected":         edit("v=", "V=", "m=audio", "M = Audio"),
		"comment":               edit("t=", "# ask the desk\nt="),
	} {
		if d, err := Parse([]byte(text)); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if gist(d) != studioGist {
			t.Errorf("%s: got %s", name, gist(d))
		}
	}
}

func TestValues(t *testing.T) {
	for text, want := range map[string]string{
		edit("Studio B", "", "/32", ""):          "; audio 239.69.1.2 5004 ttl -1 L24/48000/2",
		edit("AVP 98", "AVP 10 0 9 99"):          "Studio B; audio 239.69.1.2 5004 ttl 32 L16/44100/2 PCMU/8000/1 G722/8000/1 /0/0",
		edit("48000/2", "48000"):                 "Studio B; audio 239.69.1.2 5004 ttl 32 L24/48000/1",
		edit("4 239.69.1.2/32", "6 FF15::101/3"): "Studio B; audio ff15::101 5004 ttl -1 L24/48000/2",
		edit("239.69.1.2/32", "cam.example"):     "Studio B; audio cam.example 5004 ttl -1 L24/48000/2",

		studio + "m=video 5006 RTP/AVP 98\na=fmtp:98 x=1; y=2\na=rtpmap:98 H264/90000\n": studioGist + "; video 239.69.1.2 5006 ttl 32 H264/90000/0x=1; y=2",
	} {
		if d, err := Parse([]byte(text)); err != nil {
			t.Errorf("%s: %v", want, err)
		} else if gist(d) != want {
			t.Errorf("got %s, want %s", gist(d), want)
		}
	}
}

func TestFaultsNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "line 1: this is not a session description",
		`{"title": "x"}`:                     "line 1: this is not a session description",
		edit("v=0", "v=1"):                   "line 1: SDP version",
		studio + studio:                      "line 8: a second description",
		studio[:strings.Index(studio, "m=")]: "line 5: the description ends with no m= line",
		edit("c=IN", "i=IN"):                 "line 6: this stream has no address",
		edit("69.1.2", "69.1.256"):           `line 4: "239.69.1.256" is not an address`,
		edit("69.1.2", "69.1.2:5004"):        `line 4: "239.69.1.2:5004" is not an address`,
		edit("/32", "/300"):                  `line 4: the TTL "300"`,
		edit("5004", "70000"):                `line 6: the port "70000"`,
		edit("AVP 98", "AVP"):                "line 6: m= needs",
		edit("AVP 98", "AVP 128"):            `line 6: the payload type "128"`,
		edit("L24/48000/2", "L24"):           "line 7: a=rtpmap needs",
		edit("48000", "48k"):                 `line 7: the clock rate "48k"`,
		edit("Studio B", "Studio\nB"):        `line 4: "B" is not of the form x=value`,

		studio + strings.Repeat("m=audio 2 RTP/AVP 0\n", MaxMedia): "line 71: more than the limit",
		strings.Repeat(" ", MaxSize+1):                             "the description is larger than the limit",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestMarshal(t *testing.T) {
	d, _ := Parse([]byte(studio))
	if got := string(d.Marshal()); got != edit("\n", "\r\n") {
		t.Errorf("got\n%s", got)
	}
	d.Title = "x\r\nc=IN IP4 239.6.6.6"
	if back, err := Parse(d.Marshal()); err != nil || back.Media[0].Host != "239.69.1.2" {
		t.Errorf("a title added a line: %v\n%s", err, d.Marshal())
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(studio))
	f.Add([]byte(studio + "m=video 6 RTP/AVP 26 97\nc=IN IP6 ff15::1/2\na=fmtp:97 x\n"))
	f.Add([]byte(twice))
	f.Add([]byte(studio + "a=source-filter:excl IN * * 10.0.0.1 2001:db8::1\n"))
	f.Add([]byte(edit("Studio B", "\x89\xef\x8bc\na=charset:Shift_JIS")))
	f.Add([]byte(edit("Studio B", "Caf\xe9")))
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := Parse(data)
		if err != nil {
			return
		}
		if !utf8.ValidString(d.Title) {
			t.Errorf("the title is %q", d.Title)
		}
		for _, m := range d.Media {
			if m.Host == "" || m.Port == 0 || len(m.Formats) == 0 || m.TTL < NoTTL || m.TTL > 255 {
				t.Errorf("unusable stream %+v", m)
			}
		}
		back, err := Parse(d.Marshal())
		if err == nil && len(back.Media) == len(d.Media) && ways(back) != ways(d) {
			t.Errorf("%s was written back as %s", ways(d), ways(back))
		}
	})
}
