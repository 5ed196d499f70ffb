"""The measured page in Django: a cached loader for each site, no middleware, and all data in memory."""

import json
from functools import cache
from pathlib import Path

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import HttpRequest, HttpResponse
from django.template import Context, Engine
from django.urls import path
from django.utils.safestring import mark_safe

HERE = Path(__file__).parent
DATA = json.loads((HERE / "data.json").read_text())
PAGE = {"title": DATA["title"], "content": mark_safe(DATA["content"])}
LOADERS = [("django.template.loaders.cached.Loader", ["django.template.loaders.filesystem.Loader"])]


@cache
def engine_of(site: str) -> Engine:
    """Looks in the site, and then in the base."""
    return Engine(dirs=[str(HERE / layer / "templates") for layer in (f"sites/{site}", "base")], loaders=LOADERS)


def home(request: HttpRequest) -> HttpResponse:
    """Renders the page afresh."""
    site = request.get_host().removesuffix(".test")
    values = {
        "site": {"params": {"brand": f"Site {site[1:]}"}},
        "locale": {"tag": "en"},
        "page": PAGE,
        "items": DATA["items"],
        "strings": DATA["strings"],
    }
    response = HttpResponse(engine_of(site).get_template("page.html").render(Context(values)))
    response["Content-Length"] = len(response.content)
    return response


settings.configure(ALLOWED_HOSTS=[".test"], ROOT_URLCONF=__name__, SECRET_KEY="unused", USE_I18N=False)
urlpatterns = [path("", home)]
application = get_wsgi_application()
