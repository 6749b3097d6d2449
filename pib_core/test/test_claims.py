from uuid import uuid4

from pib_core.claims import is_view_claimed, view_claim


def test_a_view_is_known_in_its_own_domain_and_namespace_while_it_runs():
    namespace = f"/class_{uuid4().hex}" * 5  # longer than a socket's name may be
    with view_claim(7, namespace):
        view_claim(7, namespace).close()
        assert is_view_claimed(7, namespace)
        assert not is_view_claimed(77, namespace)
        assert not is_view_claimed(7, f"{namespace}/anna")
    assert not is_view_claimed(7, namespace)
