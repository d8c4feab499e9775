package ui

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/gdamore/tcell/v2"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/member"
)

// everywhere puts text in every place where another person's words can be.
func everywhere(text string) snapshot {
	s := meeting()
	s.Title, s.Policy, s.Members[1].Name = text, text, text
	s.Conditions = []health.Condition{{Cause: text, Remedy: text}}
	s.Queue = []member.ID{"bob"}
	s.Variables = []member.Variable{{Name: "v", Text: text}}
	s.Menu = []member.Item{{Label: text, Args: []member.Arg{{Name: text, Kind: "text"}}}, {Label: "x", Unavailable: text}}
	poll := request("bob")
	poll.Text, poll.Source = text, text
	s.Polls = []member.OpenPoll{poll}
	s.Invitations = []member.Invitation{{ID: "i", Name: text, Title: text}}
	return s
}

// tour visits every view, and calls look at each.
func (u *user) tour(look func()) {
	for _, keys := range []string{"", "p", "p Enter", "r", "l", "v", "d", "?", "s", "t Tab", "/", "Down Down Enter", "Tab n"} {
		u.press(strings.Fields(keys)...)
		look()
		u.press("Esc", "Esc")
	}
}

func TestMarkupIsShownAsTyped(t *testing.T) {
	for _, text := range []string{"Bob [chair]", "a[:::http://x.t]b", `["r"]x[""]`, "[red[]x", "[-:-:-]"} {
		u := inRoom(t, everywhere(text))
		u.hear(member.Text{Name: "carol", Text: text})
		u.sees(" "+text+"  "+text, "│ "+text+" has the floor", "► "+text, "1  "+text, "v "+text, "carol: "+text, text+" invites you to "+text)
		u.press("p")
		u.sees("Policy: "+text, "│ "+text+"…")
		u.press("Enter")
		u.paste(text)
		u.sees("─ "+text+" ─", text+": "+text)
	}
}

func TestControlCharactersNeverReachTheTerminal(t *testing.T) {
	const text = "a\x1b]0;title\x07\x1b[2J\u009b\x00\x7f\u202e\xff\r\nb"
	u := inRoom(t, everywhere(text))
	u.hear(member.Text{Name: text, Text: text}, member.Notify{Text: text}, member.Traffic{Text: text},
		member.Presence{Name: text, Status: "joined"})
	u.sees("a\ufffd]0;title\ufffd")
	u.tour(func() {
		cells, _, _ := u.screen.GetContents()
		for _, cell := range cells {
			for _, r := range cell.Runes {
				if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
					t.Fatalf("%U is on the screen:\n%s", r, u.text())
				}
			}
		}
	})
}

func TestWideNamesKeepBordersAligned(t *testing.T) {
	for _, text := range []string{"山田太郎", strings.Repeat("漢", 60), "x" + strings.Repeat("한", 60), "👩‍👩‍👧 e\u0301\u200b 🇯🇵", "\u200b"} {
		u := inRoom(t, everywhere(text))
		u.tour(func() {
			w, h := u.screen.Size()
			grid := make([][]string, h) // as a terminal shows it: a wide character hides the next cell
			for y := range h {
				grid[y] = make([]string, w)
				for x := 0; x < w; {
					cell, _, cells := u.screen.Get(x, y)
					grid[y][x], x = cell, x+cells
				}
			}
			for y := range h - 1 {
				for x, cell := range grid[y] {
					// A dialog may cover part of the box at the foot, but of no other.
					whole := y < 5 || len(u.term.views) == 1 || x > 0 && x < w-1
					if below := grid[y+1][x]; whole && strings.Contains("╭╮│", cell) && cell != "" && (below == "" || !strings.Contains("│╰╯", below)) {
						t.Fatalf("the border breaks below column %d, row %d:\n%s", x, y, u.text())
					}
				}
			}
		})
	}
}

func TestEastAsianLocaleGetsPlainBorders(t *testing.T) {
	for _, locale := range []string{"ja_JP.UTF-8", "zh_CN.UTF-8", "ko_KR.UTF-8"} {
		u := inRoom(t, everywhere("x"))
		t.Setenv("LC_ALL", locale)
		u.term.glyphs = glyphsFor(u.screen)
		u.term.draw()
		u.tour(func() {
			if strings.ContainsFunc(u.text(), func(r rune) bool { return r > unicode.MaxASCII }) {
				t.Fatalf("%s: a character may be drawn wide:\n%s", locale, u.text())
			}
		})
	}
}

func TestNamesakesAreToldApartHoweverLongTheName(t *testing.T) {
	snap := meeting()
	snap.Members[2].Name, snap.Members[3].Name = strings.Repeat("n", 64)+"#k3xq", strings.Repeat("n", 64)+"#p7ab"
	inRoom(t, snap).sees("…#k3xq", "…#p7ab")
}

// A random user at a terminal of random size must never crash the screen.
func TestAnyKeysAtAnySize(t *testing.T) {
	keys := strings.Fields("Space Enter Enter Esc Esc Tab Backtab Up Down Down PgUp PgDn Home End Backspace p t r n y w s i l v d ? / + 0 x 漢")
	for seed := range uint64(8) {
		random := rand.New(rand.NewPCG(seed, 0))
		u := inRoom(t, meeting())
		states := []snapshot{{}, meeting(), everywhere(strings.Repeat("漢 long", 30))}
		for range 200 {
			switch random.IntN(10) {
			case 0:
				u.resize(random.IntN(90), random.IntN(26))
			case 1:
				u.change(func(s *snapshot) { *s = states[random.IntN(len(states))] })
			case 2:
				buttons := []tcell.ButtonMask{tcell.ButtonPrimary, tcell.ButtonNone, tcell.WheelUp, tcell.WheelDown}
				u.send(tcell.NewEventMouse(random.IntN(80), random.IntN(24), buttons[random.IntN(len(buttons))], 0))
			default:
				u.press(keys[random.IntN(len(keys))])
			}
		}
		u.resize(80, 24)
		u.change(func(s *snapshot) { *s = meeting() })
		u.press("Esc", "Esc")
		u.sees("bob has the floor", "q Leave")
	}
}

func TestSmallScreenKeepsWhatMatters(t *testing.T) {
	u := inRoom(t, meeting())
	u.change(asks(request("carol")))
	u.resize(40, 10)
	u.sees("bob has the floor", "Microphone Off", "carol asks to speak", "y Yes", "? Keys")
}

func TestWrapKeepsFlagsWhole(t *testing.T) {
	if got, want := wrap("give it --iface", 11), []string{"give it", "--iface"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzWrap(f *testing.F) {
	f.Add("one [two] 三四五六\n\tseven", 5)
	f.Fuzz(func(t *testing.T, text string, cells int) {
		kept := func(s string) string { return strings.ReplaceAll(clean(s), " ", "") }
		if got := strings.Join(wrap(text, cells%100), ""); kept(got) != kept(text) {
			t.Errorf("wrapping %q gives %q", text, got)
		}
	})
}

func TestWords(t *testing.T) {
	for got, want := range map[string]string{
		ordinal(1): "1st", ordinal(4): "4th", ordinal(12): "12th", ordinal(23): "23rd", ordinal(111): "111th",
		stopwatch(-time.Second): "0:00", stopwatch(61 * time.Second): "1:01", stopwatch(3723 * time.Second): "1:02:03",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
