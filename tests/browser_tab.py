"""A tab of Chromium that is open on the workbench, worked as a user would."""

import json
import re


class Tab:
    def __init__(self, page, address, screen=None):
        self.page, self.address, self.faults, self.requests = page, address, [], []
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on("pageerror", self.faults.append)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("dialog", lambda box: (box.type == "beforeunload" or self.faults.append(box.message), box.accept()))
        page.goto(address)
        self.settle()
        if screen:
            self.click(f"#to-{screen}")

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def at(self, key):
        return self.page.locator(key if key[0] == "#" else f"[data-key={json.dumps(key, ensure_ascii=False)}]")

    def click(self, key, why=None, **how):
        self.at(key).click(**how)
        self._answer(why)

    def type(self, key, text, why=None):
        self.at(key).fill(text)
        self.press("Enter", why)

    def pick(self, key, value):
        self.at(key).select_option(value)
        self.settle()

    def press(self, keys, why=None):
        self.page.keyboard.press(keys)
        self._answer(why)

    def save(self):
        self.click("#save")
        difference = self.at("#difference").inner_text()
        self.click("#confirm")
        assert self.at("#status").inner_text() == "Saved"
        return difference

    @property
    def figures(self):
        names, values = (self.at(f"#head {tag}").all_inner_texts() for tag in ("dt", "dd"))
        return dict(zip(names, values, strict=True)) | {"place": self.at("#head figcaption").inner_text()}

    def row(self, label):
        """The texts of the first row of the open view that starts with this label."""
        first_cell = self.page.locator(":is(td, th):first-child", has_text=re.compile(f"^{re.escape(label)}$"))
        rows = self.page.locator("#body tr", has=first_cell)
        return rows.first.locator("> *").all_inner_texts()[1:]

    def company_row(self, label):
        """The same in the company's view, once every line has been worked out."""
        self.page.wait_for_function("() => !document.querySelector('#head').innerText.includes('Working out')")
        self.settle()
        return self.row(label)

    def wait_for_program(self, key):
        """Click what starts a run or a signing, and give what the page says when that has ended."""
        self.click(key)
        self.page.wait_for_selector("#running:not(.running)", timeout=600_000)
        self.settle()
        return self.at("#running span").inner_text()

    def is_clean(self):
        return (self.faults, [url for url in self.requests if not url.startswith(self.address)]) == ([], [])

    def _answer(self, why):
        self.settle()
        if why:  # the question has the caret
            self.page.keyboard.type(why)
            self.press("Enter")
