package ui

func (r *room) openHelp() {
	arrows := r.t.glyphs.arrows
	p := &page{margin: 13, marginStyle: accent}
	for _, line := range [][2]string{
		{"Space", "Ask for the floor; give it up, or leave the queue"},
		{"m", "Switch the microphone. It is live only while you may talk"},
		{"p", "Policy menu: all that this meeting's rules let you do"},
		{"y n a", "Answer the marked question: yes, no, abstain"},
		{"Tab r w", "Next question; read all of it; withdraw your own"},
		{"t", "Write a message"},
		{arrows + " /", "Pick a member; search for one (Esc clears both)"},
		{"Enter", "That member's menu: write privately, polls about them"},
		{"+ - 0", "That member louder, quieter or muted, for you only"},
		{"h", "Put the conference on hold, or resume"},
		{"s", "Talk aside with some members, or return"},
		{"i", "Invite people on this network"},
		{"l v d !", "The whole log; all variables; traffic; what is wrong now"},
		{"q Ctrl-C", "Leave the conference"},
		{"Mouse", "Click a key, a member or a question; scroll with the wheel"},
		{"", "Hold Shift to select text"},
	} {
		p.add(&entry{margin: line[0], text: line[1]})
	}
	r.t.open(&reader{t: r.t, title: "Keys", page: p, opener: "?"})
}
