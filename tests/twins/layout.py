"""What a browser shows to be wrong with a page at its present width."""

OFF_SCREEN = """[...document.querySelectorAll("main *")]
    .filter(e => e.getBoundingClientRect().right > innerWidth
        || e.scrollWidth > e.clientWidth + 1 && e.clientWidth)
    .map(e => e.outerHTML.slice(0, 80))"""
WRAPPED = r"""[...document.querySelectorAll("td, td small, .facts b")].flatMap(cell =>
    [...(cell.firstChild?.data ?? "").matchAll(/^\(.*\)$|−?\d[\d.,]+%?|unexplained/g)]
    .filter(number => {
        const range = new Range();
        range.setStart(cell.firstChild, number.index);
        range.setEnd(cell.firstChild, number.index + number[0].length);
        return new Set([...range.getClientRects()].map(box => box.top)).size > 1;
    }).map(String))"""
# Each picture is laid out once more as part of the page, where its parts can be measured.
CHARTS = r"""async () => {
    const corners = text => {
        const {x, y, width, height} = text.getBBox(), matrix = text.getScreenCTM();
        const [top, bottom] = [y + 0.2 * height, y + 0.8 * height];
        return [[x, top], [x + width, top], [x + width, bottom], [x, bottom]]
            .map(([x, y]) => new DOMPoint(x, y).matrixTransform(matrix));
    };
    const areApart = (a, b) => [0, 1].some(k => {
        const along = p => p.x * (a[k + 1].x - a[k].x) + p.y * (a[k + 1].y - a[k].y);
        const [own, other] = [a.map(along), b.map(along)];
        return Math.max(...own) <= Math.min(...other) || Math.max(...other) <= Math.min(...own);
    });
    const faults = [];
    for (const image of document.images) {
        await image.decode();
        const bytes = Uint8Array.from(atob(image.currentSrc.split(",")[1]), c => c.charCodeAt(0));
        const source = new DOMParser().parseFromString(new TextDecoder().decode(bytes), "text/xml");
        const svg = document.body.appendChild(source.documentElement);
        svg.style = `width: ${image.width}px; height: ${image.height}px; position: fixed`;
        const plot = svg.querySelector("#axes_1 > g").getBoundingClientRect();
        if (plot.width < 0.35 * image.width || plot.height < 20)
            faults.push(`${image.alt}: collapsed to ${plot.width} by ${plot.height}`);
        if (image.width < 0.65 * image.naturalWidth) faults.push(`${image.alt}: shrunk`);
        const texts = [...svg.querySelectorAll("text")], boxes = texts.map(corners);
        texts.forEach((text, i) => texts.slice(0, i).forEach((other, j) => {
            if (!areApart(boxes[i], boxes[j]) && !areApart(boxes[j], boxes[i]))
                faults.push(`${image.alt}: ${text.textContent} overlaps ${other.textContent}`);
        }));
        svg.remove();
    }
    return faults;
}"""


def faults(page):
    """Return what leaves the screen, numbers that wrap, collapsed charts and overlapping labels."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return [fault for script in (OFF_SCREEN, WRAPPED, CHARTS) for fault in page.evaluate(script)]
